"""Decides who serves which work at one moment, and moves as few people as it can when work is added.

With unequal shares this is bin packing with eligibility. It tries a free person, then an ejection chain (which is an
augmenting path where the shares are equal), and only then an exact model.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

WHOLE = 90_090_000  # one person's attention. Four decimals, and all fractions down to sixteenths, divide it exactly

_CHAIN_LENGTHS = (1, 2, 100)  # shorter chains move fewer people
_EXACT_WORK_LIMIT = 10.0  # in CP-SAT's deterministic seconds


class Staff(NamedTuple):
    """A staff entry asks for so many different people with a skill, each for a share of their attention."""

    skill: int
    people: int
    share: int  # of WHOLE


@dataclass(slots=True, eq=False)
class Post:
    """A post is one staff entry of one setup or run, with the people who serve it."""

    staff: Staff
    servers: list[int] = field(default_factory=list)


_Post = TypeVar("_Post", bound=Post)


class Allocation(Generic[_Post]):
    """The people who are on duty, and the posts that each serves. Every post in it has all its people."""

    def __init__(self, skills: Sequence[Set[int]]) -> None:
        self.changed: dict[_Post, None] = {}  # the posts whose people may have changed, for the caller to clear
        self.undecided = False  # the last refusal was not proved
        self._skills = skills
        self._until = [0] * len(skills)  # when each person goes off duty
        self._load = [0] * len(skills)
        self._taken = [0] * len(skills)  # how many posts each has taken, to spread the work
        self._posts: list[list[_Post]] = [[] for _ in skills]
        self._on_duty: defaultdict[int, dict[int, None]] = defaultdict(dict)  # by skill
        self._trail: list[tuple[_Post, int, bool]] = []
        self._refuted: set[tuple[frozenset[int], tuple[Staff, ...]]] = set()

    def arrive(self, person: int, until: int = 0) -> None:
        self._until[person] = until
        for skill in self._skills[person]:
            self._on_duty[skill][person] = None

    def leave(self, person: int) -> list[_Post]:
        """Takes a person off duty. Their posts are removed, and returned."""
        for skill in self._skills[person]:
            del self._on_duty[skill][person]
        posts = self._posts[person].copy()
        for post in posts:
            self.remove(post)
        return posts

    def remove(self, post: _Post) -> None:
        for person in post.servers.copy():
            self._change(post, person, serves=False)

    def add(self, post: _Post, preferred: Iterable[int] = (), until: int = 0, *, exact: bool = True) -> bool:
        """Finds people for a post that lasts `until` some time. If there are none, it changes nothing."""
        skill, people, share = post.staff
        self._trail.clear()
        self.undecided = False
        if people > len(self._on_duty[skill]):
            return False
        for person in preferred:
            free = person in self._on_duty[skill] and self._load[person] + share <= WHOLE
            if free and person not in post.servers:
                self._change(post, person, serves=True)
                if len(post.servers) == people:
                    break
        while len(post.servers) < people:
            if not (self._take_free(post, until) or any(self._eject(post, set(), most) for most in _CHAIN_LENGTHS)):
                self._undo(0)
                return exact and self._add_exactly(post)
        return True

    def _take_free(self, post: _Post, until: int) -> bool:
        """Takes whoever has room: one who stays to the end, then the busiest, then the one with the fewest skills."""
        room, load = WHOLE - post.staff.share, self._load
        choices = [
            (self._until[person] < until, -load[person], len(self._skills[person]), self._taken[person], person)
            for person in self._on_duty[post.staff.skill]
            if load[person] <= room and person not in post.servers
        ]
        if choices:
            person = min(choices)[-1]
            self._taken[person] += 1
            self._change(post, person, serves=True)
        return bool(choices)

    def _eject(self, post: _Post, tried: set[int], length: int) -> bool:
        """Gives a post to a busy person, and finds other people for what that person must give up."""
        for person in self._on_duty[post.staff.skill] if length else ():
            if person in tried or person in post.servers:
                continue
            tried.add(person)
            for given_up in self._ways_to_make_room(person, post.staff.share):
                mark = len(self._trail)
                for other in given_up:
                    self._change(other, person, serves=False)
                self._change(post, person, serves=True)
                if all(self._take_free(other, 0) or self._eject(other, tried, length - 1) for other in given_up):
                    return True
                self._undo(mark)
        return False

    def _ways_to_make_room(self, person: int, share: int) -> Iterator[list[_Post]]:
        excess = self._load[person] + share - WHOLE
        posts = sorted(self._posts[person], key=lambda post: -post.staff.share)
        yield from ([post] for post in reversed(posts) if post.staff.share >= excess)
        for count, post in enumerate(posts, start=1):
            if (excess := excess - post.staff.share) <= 0:
                yield from [posts[:count]] if count > 1 else ()
                return

    def _add_exactly(self, new: _Post) -> bool:
        people, posts = self.within_reach(new)
        key = frozenset(people), tuple(sorted(post.staff for post in posts))
        unit = math.gcd(*(post.staff.share for post in posts))
        if sum(each.people * each.share for each in key[1]) > len(people) * (WHOLE - WHOLE % unit):
            return False
        if key in self._refuted:
            return False
        seats = self._solve(people, posts, unit)
        if seats is None:
            if not self.undecided:
                self._refuted.add(key)
            return False
        for post, servers in _deal(posts, seats):
            if set(servers) != set(post.servers):
                self.remove(post)
                for person in servers:
                    self._change(post, person, serves=True)
        return True

    def within_reach(self, new: _Post) -> tuple[list[int], list[_Post]]:
        """Returns the people and the posts that any chain of changes from a post can involve."""
        people: dict[int, None] = {}
        posts, skills = {new: None}, [new.staff.skill]
        for skill in skills:
            for person in self._on_duty[skill]:
                people[person] = None
                posts.update(dict.fromkeys(self._posts[person]))
                skills.extend({post.staff.skill for post in self._posts[person]}.difference(skills))
        return list(people), list(posts)

    def _solve(self, people: list[int], posts: list[_Post], unit: int) -> dict[Staff, Counter[int]] | None:
        """Returns how many posts of each kind each person serves, or None if it finds no way."""
        from ortools.sat.python import cp_model  # slow to import, and few plans need it

        model, kinds = cp_model.CpModel(), Counter(post.staff for post in posts)
        before = Counter((post.staff, person) for post in posts for person in post.servers)
        seats = {
            staff: {p: model.new_int_var(0, count, "") for p in people if staff.skill in self._skills[p]}
            for staff, count in kinds.items()
        }
        for staff, count in kinds.items():
            model.add(sum(seats[staff].values()) == count * staff.people)
        for person in people:
            own = [staff.share // unit * seats[staff][person] for staff in kinds if person in seats[staff]]
            model.add(sum(own) <= WHOLE // unit)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, _EXACT_WORK_LIMIT
        solver.parameters.catch_sigint_signal = False
        for (staff, person), count in before.items():
            model.add_hint(seats[staff][person], count)
        status = solver.solve(model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self.undecided = status != cp_model.INFEASIBLE
            return None
        return {staff: Counter({p: solver.value(seat) for p, seat in own.items()}) for staff, own in seats.items()}

    def _change(self, post: _Post, person: int, *, serves: bool) -> None:
        if serves:
            post.servers.append(person)
            self._posts[person].append(post)
            self._load[person] += post.staff.share
        else:
            post.servers.remove(person)
            self._posts[person].remove(post)
            self._load[person] -= post.staff.share
        self.changed[post] = None
        self._trail.append((post, person, serves))

    def _undo(self, mark: int) -> None:
        for post, person, served in self._trail[mark:][::-1]:
            self._change(post, person, serves=not served)
        del self._trail[mark:]


def _deal(posts: list[_Post], seats: dict[Staff, Counter[int]]) -> list[tuple[_Post, list[int]]]:
    """Returns each post's people, from how many posts of its kind each person serves.

    Whoever must serve all the posts that are left goes first, so that no post has one person twice.
    """
    left, dealt = Counter(post.staff for post in posts), []
    for post in sorted(posts, key=lambda post: not post.servers):
        own = seats[post.staff]
        ranked = sorted((own[person] < left[post.staff], person not in post.servers, person) for person in +own)
        servers = [person for *_, person in ranked[: post.staff.people]]
        own.subtract(servers)
        left[post.staff] -= 1
        dealt.append((post, servers))
    return dealt
