"""Checks the people that a given plan names: that they have the skills, are on duty, and serve all of the work."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from lotwise_models.check.layout import Layout, Run
from lotwise_models.check.staff import NO_SKILL, Assignment, Roster, Work, staffed_work
from lotwise_models.check.violations import Violations
from lotwise_models.primitives.workforce import WHOLE, Staff
from lotwise_models.wording import quote


def check_roster(layout: Layout, given: Roster, violations: Violations) -> Roster:
    """Returns the roster with the skills filled in. It holds only runs that have not begun, from `now` on."""
    works: defaultdict[Run | None, list[Work]] = defaultdict(list)
    for work in staffed_work(layout):
        works[work.run].append(work)
    roster = {}
    for run, assignments in given.items():
        _check_duty(layout, run, assignments, violations)
        roster[run] = _check_cover(layout, run, assignments, works[run], violations)
    _check_attention(layout, given, violations)
    return roster


def _check_duty(layout: Layout, run: Run, assignments: Sequence[Assignment], violations: Violations) -> None:
    for start, end, number, *_ in assignments:
        person = layout.instance.workforce.people[number]
        if (until := person.duty.open_until(start)) < end:
            text = f"person {quote(person.id)} serves it at {violations.instant(until)}, but is off duty then"
            violations.of_visit("off_duty", run.first, text)
            return


def _check_cover(
    layout: Layout, run: Run, assignments: Sequence[Assignment], works: list[Work], violations: Violations
) -> list[Assignment]:
    """Goes through the spans in which nothing changes, and reports the first whose people are not those needed."""
    needs = [(start, end, work.staff) for work in works for start, end in work.spans]
    spans = [need[:2] for need in needs] + [each[:2] for each in assignments]
    bounds = sorted({bound for span in spans for bound in span})
    skills: dict[int, int] = {}
    for start, _ in pairwise(bounds):
        staff = next((staff for first, last, staff in needs if first <= start < last), ())
        serving = {number: each for number, each in enumerate(assignments) if each.start <= start < each.end}
        if (matched := _match(layout, staff, list(serving.values()))) is None:
            text = _describe(layout, staff, list(serving.values()))
            violations.of_visit("wrong_staff", run.first, f"at {violations.instant(start)} {text}")
            break
        skills |= zip(serving, matched, strict=True)
    return [each._replace(skill=skills.get(number, each.skill)) for number, each in enumerate(assignments)]


def _match(layout: Layout, staff: tuple[Staff, ...], serving: list[Assignment]) -> list[int] | None:
    """Returns the skill that each assignment serves, or None if together they are not the staff."""
    if len(serving) != sum(entry.people for entry in staff):
        return None
    people = layout.instance.workforce.people
    matching = _StaffMatching(
        [each.person for each in serving],
        [[entry for entry in staff if _can_serve(each, people[each.person].skills, entry)] for each in serving],
    )
    if not all(map(matching.augment, range(len(serving)))):
        return None
    return [matching.entry_of[number].skill for number in range(len(serving))]


def _can_serve(assignment: Assignment, skills: frozenset[int], entry: Staff) -> bool:
    has_skill = assignment.skill in (NO_SKILL, entry.skill) and entry.skill in skills
    return has_skill and abs(assignment.share - entry.share) <= 1  # a share may have been rounded when it was written


class _StaffMatching:
    """A maximum flow from assignments, by their numbers, to staff entries. A person serves each entry at most once."""

    def __init__(self, persons: list[int], choices: list[list[Staff]]) -> None:
        self._persons, self._choices = persons, choices
        self._serving: defaultdict[Staff, dict[int, int]] = defaultdict(dict)  # each entry's assignments, by person
        self.entry_of: dict[int, Staff] = {}

    def augment(self, new: int) -> bool:
        """Finds an entry for one more assignment, by a breadth-first search for others that can make room."""
        displaced_by, queue, full = {new: new}, [new], set()
        for number in queue:
            for entry in self._choices[number]:
                serving = self._serving[entry]
                if self._persons[number] in serving:
                    in_the_way = [serving[self._persons[number]]]
                elif len(serving) < entry.people:
                    self._move_along(number, entry, displaced_by)
                    return True
                else:
                    in_the_way = [] if entry in full else list(serving.values())
                    full.add(entry)
                for other in in_the_way:
                    if other not in displaced_by:
                        displaced_by[other] = number
                        queue.append(other)
        return False

    def _move_along(self, number: int, entry: Staff, displaced_by: dict[int, int]) -> None:
        """Moves an assignment to an entry, the one that displaced it to its old entry, and so on."""
        while True:
            old, person = self.entry_of.get(number), self._persons[number]
            self.entry_of[number], self._serving[entry][person] = entry, number
            if old is None:
                return
            del self._serving[old][person]
            number, entry = displaced_by[number], old


def _describe(layout: Layout, staff: tuple[Staff, ...], serving: list[Assignment]) -> str:
    workforce = layout.instance.workforce
    needed = " and ".join(
        f"{entry.people} with the skill {quote(workforce.skills[entry.skill])}{_at(entry.share)}" for entry in staff
    )
    named = " and ".join(f"{quote(workforce.people[each.person].id)}{_at(each.share)}" for each in serving)
    return f"it needs {needed or 'nobody'}, but the plan names {named or 'nobody'}"


def _at(share: int) -> str:
    return "" if share == WHOLE else f" at a share of {share / WHOLE:.4g}"


def _check_attention(layout: Layout, roster: Roster, violations: Violations) -> None:
    events = [
        (time, sign * each.share, each.person, run)
        for run, assignments in roster.items()
        for each in assignments
        for time, sign in ((each.start, 1), (each.end, -1))
    ]
    load: Counter[int] = Counter()
    for time, share, person, run in sorted(events, key=lambda event: event[:2]):
        load[person] += share
        if share > 0 and load[person] > WHOLE:
            name, total = quote(layout.instance.workforce.people[person].id), f"{load[person] / WHOLE:.4g}"
            text = f"with it, the shares of person {name} add up to {total} at {violations.instant(time)}"
            violations.of_visit("overbooked", run.first, text)
