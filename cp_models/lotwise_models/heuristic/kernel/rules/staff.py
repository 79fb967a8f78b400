"""Fits setups and runs into the times at which people are free for them, and holds those people.

Staffed work has a calendar of its own, which also says what staff it needs. It never pauses because people are busy,
so it waits until they are free for all of it. The setup and the run are fitted apart, and the machine may wait between.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.rules.allocation import can_serve
from lotwise_models.heuristic.kernel.rules.calendars import fit_early, fit_late, stretch_by
from lotwise_models.heuristic.kernel.rules.loads import next_in_load
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, Ints, SearchState
from lotwise_models.heuristic.kernel.trail import put
from lotwise_models.heuristic.kernel.workload import add_work, level_at, workload_of

NO_PASS = 0  # in place of the pass whose workload counts: people then only have to be on duty


def needs_people(state: SearchState, calendar: int) -> bool:
    return calendar > state.machines


def is_staffed(state: SearchState, mode: int) -> bool:
    return state.has_staff == 1 and needs_people(state, max(state.setup_calendar[mode], state.run_calendar[mode]))


def merged_calendar(state: SearchState, calendar: int, other: int) -> int:
    """Returns the calendar of a load with members in both, or NONE if the tables lack it."""
    if calendar == other or not needs_people(state, min(calendar, other)):
        return max(calendar, other)
    for at in range(state.merger_first[calendar], state.merger_first[calendar + 1]):
        if state.merger_with[at] == other:
            return state.merger[at]
    return NONE


def calendar_of_load(state: SearchState, first: int, calendars: Ints) -> int:
    """Returns the calendar of a load's setup or run, from those of the modes. The change fails if it has none."""
    calendar, step = calendars[state.mode[first]], next_in_load(state, first)
    while step != NONE:
        merged = merged_calendar(state, calendar, calendars[state.mode[step]])
        state.failed |= merged == NONE
        calendar, step = calendar if merged == NONE else merged, next_in_load(state, step)
    return calendar


def freed_part(
    state: SearchState, timing: int, calendar: int, direction: int, time: int, until: int
) -> tuple[bool, int]:
    """Returns whether like work has just been released from the first part of an interval, and where that part ends.

    Such work fits, even if `can_serve` finds no people. So timing a run again never costs it its place.
    """
    for span in range(min(state.freed_spans, parameters.FREED_SPANS)):
        if state.freed_calendar[span] == timing * calendar:
            since, to = state.freed_from[span], state.freed_until[span]
            near, far = (since, to) if direction == FORWARD else (to, since)
            if direction * near <= direction * time < direction * far:
                return True, direction * min(direction * far, direction * until)
            if direction * time < direction * near < direction * until:
                until = near
    return False, until


def first_served(state: SearchState, timing: int, calendar: int, direction: int, time: int, work: int) -> int:
    """Returns the nearest time from which people are free for so much work: its start or, going backward, its end."""
    for word in range(state.words):
        state.added_counts[word] = 0
    for at in range(state.staff_first[calendar], state.staff_first[calendar + 1]):
        state.added_counts[state.role_word[state.staff[at]]] += 1 << state.role_shift[state.staff[at]]
    team, back = state.role_team[state.staff[state.staff_first[calendar]]], int(direction == BACKWARD)
    found, left, tested = time, work, 0
    while left > 0:
        stretch = stretch_by(state, calendar, state.open_start, time - back)
        if time - back >= state.open_end[stretch]:
            time = state.open_end[stretch] if back else state.open_start[stretch + 1]
            continue
        duty = stretch_by(state, state.team_calendar[team], state.open_start, time - back)
        attendance, level = state.attendance[duty], level_at(state, workload_of(team, timing), time - back)
        if back:
            edge = max(state.open_start[stretch], state.open_start[duty])
        else:
            edge = min(state.open_end[stretch], state.open_end[duty])
        while left > 0 and time != edge:
            onward = state.level_before[level] if back else state.level_after[level]
            until = max(edge, state.level_start[level]) if back else min(edge, state.level_start[onward])
            served, reached = attendance == NONE or can_serve(state, team, attendance, level), until
            if not served:
                served, reached = freed_part(state, timing, calendar, direction, time, until)
            if not served and state.thorough:  # only whether it fits at once is asked
                return reached
            found, left = (found, left - direction * (reached - time)) if served else (reached, work)
            time, level, tested = reached, onward if reached == until else level, tested + 1
    state.work += 1 + (tested >> 2)
    return found


def earliest_work(
    state: SearchState, timing: int, calendar: int, work: int, whole: bool, start_from: int, end_from: int
) -> tuple[int, int]:
    """Returns the earliest start and end of a setup or a run."""
    settled = timing == NO_PASS or not needs_people(state, calendar)
    while True:
        _, start, end = fit_early(state, calendar, 0, work, whole, start_from, start_from, end_from)
        if settled or end >= FAR:
            return start, end
        start_from, settled = first_served(state, timing, calendar, FORWARD, start, work), not whole
        if start_from == start:
            return start, end


def latest_work(
    state: SearchState, timing: int, calendar: int, work: int, whole: bool, start_by: int, end_by: int
) -> tuple[int, int]:
    """Returns the latest start and end of a setup or a run."""
    settled = timing == NO_PASS or not needs_people(state, calendar)
    while True:
        _, start, end = fit_late(state, calendar, 0, work, whole, FAR, start_by, end_by)
        if settled:
            return start, end
        end_by, settled = first_served(state, timing, calendar, BACKWARD, end, work), not whole
        if end_by == end:
            return start, end


def fit_staffed_early(
    state: SearchState,
    timing: int,
    machine: int,
    setup_calendar: int,
    run_calendar: int,
    setup: int,
    run: int,
    whole: bool,
    setup_from: int,
    start_from: int,
    end_from: int,
) -> tuple[int, int, int]:
    """Returns the earliest start and end, after the latest setup start that allows them.

    A setup that takes its batch stays early where that may free a blocking machine.
    """
    setup_start = setup_end = setup_from
    if setup:
        setup_start, setup_end = earliest_work(state, timing, setup_calendar, setup, False, setup_from, 0)
    if setup_end >= FAR:
        return FAR, FAR, FAR
    start, end = earliest_work(state, timing, run_calendar, run, whole, max(setup_end, start_from), end_from)
    if not setup:
        return start, start, end
    if setup_end < start and end < FAR and not (state.has_blocking and state.setup_needs_batch[machine]):
        setup_start = max(setup_start, latest_work(state, timing, setup_calendar, setup, False, FAR, start)[0])
    return setup_start, start, end


def fit_staffed_late(
    state: SearchState,
    setup_calendar: int,
    run_calendar: int,
    setup: int,
    run: int,
    whole: bool,
    setup_by: int,
    start_by: int,
    end_by: int,
) -> tuple[int, int, int]:
    """Returns the latest setup start, start and end."""
    start_by = start_by if setup else min(start_by, setup_by)
    start, end = latest_work(state, BACKWARD, run_calendar, run, whole, start_by, end_by)
    if not setup:
        return start, start, end
    return latest_work(state, BACKWARD, setup_calendar, setup, False, setup_by, start)[0], start, end


def keeps_planned_setup(state: SearchState, timing: int, first: int, calendar: int, start: int) -> bool:
    """Returns whether a run that should follow the baseline can have its setup start there, and then wait."""
    follows = state.repairing == 1 or state.frozen[first] == 1 or start == state.baseline_start[first]
    if not (follows and state.setup[first] and state.mode[first] == state.baseline_mode[first]):
        return False
    planned = state.baseline_setup[first]
    setup_start, setup_end = earliest_work(state, timing, calendar, state.setup[first], False, planned, 0)
    return setup_start == planned and setup_end <= start


def add_staff(state: SearchState, timing: int, calendar: int, sign: int, start: int, end: int) -> None:
    """Adds the open time of an interval to a pass's workload or, with a sign of -1, takes it away."""
    start = max(start, state.now)
    stretch = stretch_by(state, calendar, state.open_start, start)
    while state.open_start[stretch] < min(end, FAR):
        since, until = max(start, state.open_start[stretch]), min(end, state.open_end[stretch])
        for at in range(state.staff_first[calendar], state.staff_first[calendar + 1]):
            add_work(state, timing, state.staff[at], sign, since, until)
        stretch += 1


def setup_end_of(state: SearchState, calendar: int, setup: int, setup_start: int) -> int:
    return earliest_work(state, NO_PASS, calendar, setup, False, setup_start, 0)[1] if setup else setup_start


def first_staff_hold(timing: int, step: int) -> int:
    """Returns the hold of a load's setup. That of its run follows."""
    return 4 * step + 2 * (timing == FORWARD)


def hold_staff(state: SearchState, timing: int, hold: int, calendar: int, start: int, end: int) -> None:
    """Holds people who are known to be free."""
    if needs_people(state, calendar) and start < end:
        put(state, state.held_calendar, hold, calendar)
        put(state, state.held_from, hold, start)
        put(state, state.held_until, hold, end)
        add_staff(state, timing, calendar, 1, start, end)


def hold_for_load(state: SearchState, timing: int, first: int, setup_start: int, start: int, end: int) -> None:
    calendar, hold = calendar_of_load(state, first, state.setup_calendar), first_staff_hold(timing, first)
    setup_end = setup_end_of(state, calendar, state.setup[first], setup_start)
    hold_staff(state, timing, hold, calendar, setup_start, setup_end)
    hold_staff(state, timing, hold + 1, calendar_of_load(state, first, state.run_calendar), start, end)


def reserve_for_load(state: SearchState, timing: int, first: int) -> None:
    """Holds people for a load's setup and for its run from their early starts, each if they are free there."""
    for part in range(2):
        calendar = calendar_of_load(state, first, state.run_calendar if part else state.setup_calendar)
        time = state.early_start[first] if part else state.early_setup[first]
        work = state.run[first] if part else state.setup[first]
        if work and needs_people(state, calendar):
            start, end = earliest_work(state, NO_PASS, calendar, work, False, time, 0)
            state.thorough = 1
            fits = start == time and end < FAR and first_served(state, timing, calendar, FORWARD, time, work) == time
            state.thorough = 0
            if fits:
                hold_staff(state, timing, first_staff_hold(timing, first) + part, calendar, start, end)


def holds_staff(state: SearchState, timing: int, step: int) -> bool:
    hold = first_staff_hold(timing, step)
    return state.held_calendar[hold] + state.held_calendar[hold + 1] > 0


def release_staff(state: SearchState, timing: int, step: int) -> None:
    for hold in range(first_staff_hold(timing, step), first_staff_hold(timing, step) + 2):
        if state.held_calendar[hold]:
            add_staff(state, timing, state.held_calendar[hold], -1, state.held_from[hold], state.held_until[hold])
            span = state.freed_spans % parameters.FREED_SPANS
            state.freed_calendar[span], state.freed_spans = timing * state.held_calendar[hold], state.freed_spans + 1
            state.freed_from[span], state.freed_until[span] = state.held_from[hold], state.held_until[hold]
            put(state, state.held_calendar, hold, 0)
