"""Tests whether the people on duty can serve some work at one moment: bin packing with eligibility.

A *post* is one staff entry of one setup or run, and has a *place* for each person that it needs. Each team keeps the
allocation that it last found, and changes it by ejection chains. Those are augmenting paths, and so exact, where the
shares are equal. Otherwise a few random ejections follow, so the test refuses a few per cent of the work that only just
fits. It never accepts work that does not.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.random_numbers import LOW_BITS, random_below
from lotwise_models.heuristic.kernel.state import NONE, SearchState


def can_serve(state: SearchState, team: int, attendance: int, level: int) -> bool:
    """Returns whether an attendance can serve a level of a workload and `added_counts` together."""
    words, guards, left = state.words, state.guard_bits, state.guard_bits
    for word in range(words):  # a count that is too large borrows its guard bit
        wanted = state.wanted_counts[word] = state.level_counts[level * words + word] + state.added_counts[word]
        left &= (state.allocated_counts[team * words + word] | guards) - wanted
    return (left == guards and state.allocated_attendance[team] == attendance) or look_up(state, team, attendance)


def look_up(state: SearchState, team: int, attendance: int) -> bool:
    """Answers for `wanted_counts` from the memo, or else by a search."""
    words, wanted, memo, key = state.words, state.wanted_counts, state.memo, 7919 * attendance
    for word in range(words):
        key = (((key + wanted[word] + (wanted[word] >> 29)) & LOW_BITS) * 1540483477) >> 19
    slot = (key & (state.memo_slots - 1)) * (words + 1)
    known = memo[slot] >> 1 == attendance + 1
    for word in range(words):
        known &= memo[slot + 1 + word] == wanted[word]
    if not known or (state.thorough and memo[slot] & 1 == 0):
        served = allocate(state, team, attendance)
        memo[slot] = 2 * (attendance + 1) + served
        for word in range(words):
            memo[slot + 1 + word], state.allocated_counts[team * words + word] = wanted[word], wanted[word] * served
    return memo[slot] & 1 == 1


def allocate(state: SearchState, team: int, attendance: int) -> bool:
    """Finds people for all the posts in `wanted_counts`. If it fails, some places are left empty."""
    first, last = state.role_first[team], state.role_first[team + 1]
    state.work += 1 + ((last - first) >> 3)
    if state.allocated_attendance[team] != attendance:
        take_attendance(state, team, attendance)
    for role in range(first, last):
        posts = (state.wanted_counts[state.role_word[role]] >> state.role_shift[role]) & state.count_mask
        if posts < state.posts[role]:
            drop_posts(state, role, posts)
        state.posts[role] = posts
    role, ejections = first, 0
    while role < last:
        if state.filled[role] == state.posts[role] * state.role_people[role]:
            role += 1
        elif not fill_place(state, role):
            most = parameters.THOROUGH_EJECTIONS if state.thorough else parameters.RANDOM_EJECTIONS
            if ejections == most or is_overloaded(state, role, False) or is_overloaded(state, role, True):
                return False
            eject_at_random(state, role)
            role, ejections = first, ejections + 1
    return True


def take_attendance(state: SearchState, team: int, attendance: int) -> None:
    """Begins an empty allocation for other people."""
    state.allocated_attendance[team] = attendance
    for role in range(state.role_first[team], state.role_first[team + 1]):
        state.able_end[role], state.posts[role], state.filled[role] = state.able_first[role], 0, 0
    for at in range(state.attendee_first[attendance], state.attendee_first[attendance + 1]):
        person = state.attendee[at]
        state.spare_attention[person] = state.attention
        for ability in range(state.ability_first[person], state.ability_first[person + 1]):
            role = state.ability_role[ability]
            state.able[state.able_end[role]], state.serves[ability] = ability, 0
            state.able_end[role] += 1
    state.work += (state.attendee_first[attendance + 1] - state.attendee_first[attendance]) >> 1


def serve(state: SearchState, ability: int, places: int) -> None:
    role = state.ability_role[ability]
    state.serves[ability] += places
    state.filled[role] += places
    state.spare_attention[state.ability_person[ability]] -= places * state.role_share[role]


def drop_posts(state: SearchState, role: int, posts: int) -> None:
    """Frees people until only so many posts are served. Nobody has two places in one post."""
    able = range(state.able_end[role] - 1, state.able_first[role] - 1, -1)
    for at in able:
        serve(state, state.able[at], min(0, posts - state.serves[state.able[at]]))
    for at in able:
        excess = state.filled[role] - posts * state.role_people[role]
        if excess <= 0:
            return
        serve(state, state.able[at], -min(excess, state.serves[state.able[at]]))


def may_take(state: SearchState, ability: int, root: int) -> bool:
    """Returns whether a person may have a further place in a role, as the next in the chain from `root` to it."""
    role, person = state.ability_role[ability], state.ability_person[ability]
    if state.serves[ability] >= state.posts[role]:
        return False
    while role != root and state.ability_person[state.takes_up[role]] != person:
        role = state.ability_role[state.takes_up[role]]
    return role == root


def best_with_room(state: SearchState, role: int, root: int) -> int:
    """Returns the ability of the busiest person who has room for a further place in a role, or NONE."""
    best, least, share = NONE, state.attention + 1, state.role_share[role]
    for at in range(state.able_first[role], state.able_end[role]):
        spare = state.spare_attention[state.ability_person[state.able[at]]]
        if share <= spare < least and may_take(state, state.able[at], root):
            best, least = state.able[at], spare
            if spare == share:
                break
    return best


def fill_place(state: SearchState, root: int) -> bool:
    """Finds a person for one place, by the shortest chain in which each gives up one place for another."""
    state.role_search += 1
    state.role_queue[0], state.role_seen_in[root], done, queued = root, state.role_search, 0, 1
    while done < queued:
        role, done = state.role_queue[done], done + 1
        free = best_with_room(state, role, root)
        if free != NONE:
            serve(state, free, 1)
            while role != root:
                serve(state, state.gives_up[role], -1)
                serve(state, state.takes_up[role], 1)
                role = state.ability_role[state.takes_up[role]]
            return True
        state.work += 1
        for at in range(state.able_first[role], state.able_end[role]):
            ability = state.able[at]
            person = state.ability_person[ability]
            lacking = state.role_share[role] - state.spare_attention[person]
            for other in range(state.ability_first[person], state.ability_first[person + 1]):
                ejected = state.ability_role[other]
                is_new = state.serves[other] > 0 and state.role_seen_in[ejected] != state.role_search
                if is_new and state.role_share[ejected] >= lacking and may_take(state, ability, root):
                    state.role_queue[queued], state.role_seen_in[ejected] = ejected, state.role_search
                    state.gives_up[ejected], state.takes_up[ejected], queued = other, ability, queued + 1
    return False


def is_overloaded(state: SearchState, root: int, by_count: bool) -> bool:
    """Returns whether Hall's condition proves that a place has no person, since all whom it could reach are full.

    That is judged by their attention or, `by_count`, by how many places of at least its share they can have.
    """
    state.role_search += 1
    state.role_queue[0], state.role_seen_in[root], done, queued = root, state.role_search, 0, 1
    spare, share = 0, state.role_share[root]
    while done < queued and spare < share:
        role, done = state.role_queue[done], done + 1
        for at in range(state.able_first[role], state.able_end[role]):
            person = state.ability_person[state.able[at]]
            if state.person_seen_in[person] == state.role_search or state.serves[state.able[at]] >= state.posts[role]:
                continue
            state.person_seen_in[person], left = state.role_search, state.attention
            for other in range(state.ability_first[person], state.ability_first[person + 1]):
                reached = state.ability_role[other]
                if state.serves[other] and not (by_count and state.role_share[reached] < share):
                    left -= state.serves[other] * (share if by_count else state.role_share[reached])
                    if state.role_seen_in[reached] != state.role_search:
                        state.role_queue[queued], state.role_seen_in[reached] = reached, state.role_search
                        queued += 1
            spare += 0 if by_count and left < share else left
    return spare < share


def eject_at_random(state: SearchState, role: int) -> None:
    """Gives a place to a random person, who gives up as many places in other roles as that takes."""
    first, count, share = state.able_first[role], state.able_end[role] - state.able_first[role], state.role_share[role]
    offset, chosen = random_below(state, count), NONE
    for at in range(count):
        ability = state.able[first + (at + offset) % count]
        if state.serves[ability] < state.posts[role] and (state.serves[ability] + 1) * share <= state.attention:
            chosen = ability
            break
    if chosen == NONE:
        return
    person = state.ability_person[chosen]
    first, count = state.ability_first[person], state.ability_first[person + 1] - state.ability_first[person]
    offset = random_below(state, count)
    for at in range(count):
        other = first + (at + offset) % count
        while other != chosen and state.serves[other] and state.spare_attention[person] < share:
            serve(state, other, -1)
    serve(state, chosen, 1)
