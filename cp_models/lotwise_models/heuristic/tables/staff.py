"""Fills the fields of a `SearchState` that hold the people, and the staff that work needs.

A *role* is a distinct staff entry: a skill, a number of people and a share. An *ability* is a role that a person has
the skill for. A *team* is the roles that compete for people or are needed together, with those people, so teams are
independent. An *attendance* is a set of a team's people who are at some time just those on duty.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby, pairwise, product
from typing import TypeAlias

import numpy as np

from lotwise_models.heuristic.kernel.state import FAR, NONE
from lotwise_models.heuristic.tables.calendars import CalendarTable
from lotwise_models.heuristic.tables.columns import Tables, set_ranges
from lotwise_models.instance import Instance, Mode
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import WHOLE, Staff, connected_groups, staff_of_load

MOST_MERGED = 24  # different staffs for the loads of one family on one machine. Further ones share only with their like
WORD_BITS = 62
MOST_MEMO_SLOTS = 2**16

_Staffs: TypeAlias = tuple[Staff, ...]
Span: TypeAlias = tuple[_Staffs, int, int]


def add_staff(tables: Tables, instance: Instance, modes: Sequence[Mode], calendars: CalendarTable) -> None:
    """Adds the people if any of the `modes`, which are listed by their numbers, needs some."""
    if not any(mode.staffed for mode in modes):
        return
    roles = Roles(instance)
    rows = _StaffedCalendars(instance, calendars)
    for number, mode in enumerate(modes):
        if mode.staffed:
            tables["setup_calendar"][number] = rows[mode.machine, mode.setup_staff]
            tables["run_calendar"][number] = rows[mode.machine, mode.run_staff]
    mergers: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for machine, staffs in _load_groups(instance):
        for one, other, both in _mergers(staffs):
            mergers[rows[machine, one]][rows[machine, other]] = rows[machine, both]
    _add_roles(tables, roles)
    _add_people(tables, instance, roles)
    _add_attendances(tables, instance, roles, calendars)
    staff = {row: [roles.number[entry] for entry in own] for (_, own), row in rows.items()}
    numbers = range(tables["calendars"])
    set_ranges(tables, "staff", (staff.get(row, ()) for row in numbers))
    set_ranges(tables, "merger", (list(mergers[row].values()) for row in numbers))
    tables["merger_with"] = [other for row in numbers for other in mergers[row]]
    duties = instance.present.duties if instance.present else ()
    tables.update(roles.fixed_work(duty[:3] for duty in duties), has_staff=1, has_resources=1, attention=WHOLE)
    _add_room(tables, roles, staff)


class Roles:
    """The roles of an instance's modes, loads and duties, numbered team by team."""

    def __init__(self, instance: Instance) -> None:
        staffs = {staff for _, mode in _modes(instance) for staff in (mode.setup_staff, mode.run_staff)}
        staffs.update(duty.staff for duty in (instance.present.duties if instance.present else ()))
        for _, group in _load_groups(instance):
            staffs.add(_entries_of_loads(group))
        entries = sorted({entry for staff in staffs for entry in staff}, key=lambda entry: (-entry.share, entry))
        skills = {entry.skill for entry in entries}
        ties = [{entry.skill for entry in staff} for staff in staffs]
        ties += [skills & own for own in {person.skills for person in instance.workforce.people}]
        teams = sorted(connected_groups(map(frozenset, ties)), key=min)
        self.team_of = {skill: number for number, team in enumerate(teams) for skill in team}
        self.entries = sorted(entries, key=lambda entry: self.team_of[entry.skill])
        self.number = {entry: number for number, entry in enumerate(self.entries)}

    def fixed_work(self, spans: Iterable[Span]) -> Tables:
        """Returns the fields for work with fixed times and no pause."""
        numbers = [each for staff, start, end in spans for entry in staff for each in (self.number[entry], start, end)]
        return {"fixed_work": numbers, "fixed_work_length": len(numbers)}


class _StaffedCalendars(dict[tuple[int, _Staffs], int]):
    """The calendar of each machine and staff, which is laid out when it is first asked for."""

    def __init__(self, instance: Instance, calendars: CalendarTable) -> None:
        self._instance, self._calendars = instance, calendars

    def __missing__(self, key: tuple[int, _Staffs]) -> int:
        self[key] = self._calendars.add(self._instance.open_time(*key)) if key[1] else key[0]
        return self[key]


def _modes(instance: Instance) -> list[tuple[int, Mode]]:
    """Returns each mode of the orders' products, after its family."""
    routes = (each.operations for each in dict.fromkeys(order.product for order in instance.orders))
    return [(operation.family, mode) for route in routes for operation in route for mode in operation.modes]


def _load_groups(instance: Instance) -> list[tuple[int, list[_Staffs]]]:
    """Returns the machine and the different staffs of each kind of setup or run that members of a load may share."""
    groups: defaultdict[tuple[int, int, int], set[_Staffs]] = defaultdict(set)
    for family, mode in _modes(instance):
        if instance.machines[mode.machine].shared_loads:
            for part, staff in enumerate((mode.setup_staff, mode.run_staff)):
                groups[mode.machine, family, part].update([staff] if staff else ())
    return [(key[0], sorted(staffs)) for key, staffs in groups.items() if len(staffs) > 1]


def _entries_of_loads(staffs: Sequence[_Staffs]) -> _Staffs:
    """Returns every entry that a load of members with these staffs may have."""
    by_skill = groupby(sorted({entry for staff in staffs for entry in staff}), key=lambda entry: entry.skill)
    pairs = (pair for _, entries in by_skill for pair in product(list(entries), repeat=2))
    return tuple({staff_of_load((one,) for one in pair)[0] for pair in pairs})


def _mergers(staffs: Sequence[_Staffs]) -> list[tuple[_Staffs, _Staffs, _Staffs]]:
    """Returns the staff of a load, that of a further member, and what they then need together."""
    known, mergers = list(staffs[:MOST_MERGED]), []
    for one in known:
        for other in staffs[:MOST_MERGED]:
            if (both := staff_of_load((one, other))) not in known and len(known) < 2 * MOST_MERGED:
                known.append(both)
            if both in known:
                mergers.append((one, other, both))
    return mergers


def _add_roles(tables: Tables, roles: Roles) -> None:
    teams = [roles.team_of[entry.skill] for entry in roles.entries]
    tables.update(
        teams=max(teams) + 1,
        role_first=[0, *np.cumsum(np.bincount(teams)).tolist()],
        role_team=teams,
        role_people=[entry.people for entry in roles.entries],
        role_share=[entry.share for entry in roles.entries],
    )


def _add_people(tables: Tables, instance: Instance, roles: Roles) -> None:
    by_skill = defaultdict(list)
    for entry, number in roles.number.items():
        by_skill[entry.skill].append(number)
    people = instance.workforce.people
    abilities = [[role for skill in sorted(person.skills) for role in by_skill[skill]] for person in people]
    able = np.bincount([role for own in abilities for role in own], minlength=len(roles.entries))
    tables.update(
        people=len(people),
        ability_first=list(accumulate(map(len, abilities), initial=0)),
        ability_role=[role for own in abilities for role in own],
        ability_person=[person for person, own in enumerate(abilities) for _ in own],
        able_first=np.cumsum(able) - able,
    )


def _add_attendances(tables: Tables, instance: Instance, roles: Roles, calendars: CalendarTable) -> None:
    """Gives each team a calendar whose stretches begin whenever one of its people comes or goes."""
    rotas: list[dict[OpenTime, list[int]]] = [defaultdict(list) for _ in range(tables["teams"])]
    for number, person in enumerate(instance.workforce.people):
        if team := [roles.team_of[skill] for skill in person.skills if skill in roles.team_of]:
            rotas[team[0]][person.duty].append(number)
    abilities, attendees, attendances = np.diff(tables["ability_first"]).tolist(), list[list[int]](), []
    tables["team_calendar"], first = [], len(tables["open_start"])
    for own in rotas:
        changes = defaultdict(int, {instance.now: 0})  # by time: the rotas that come or go, as bits
        for bit, duty in enumerate(own):
            for bound in (bound for stretch in duty.stretches(calendars.horizon) for bound in stretch):
                changes[max(bound, instance.now)] ^= 1 << bit
        times, known, on_duty = sorted(time for time in changes if time < FAR), dict[int, int](), 0
        attendances.append(NONE)
        for time in times:
            if (on_duty := on_duty ^ changes[time]) not in known:
                known[on_duty] = len(attendees)
                people = (each for bit, members in enumerate(own.values()) if on_duty >> bit & 1 for each in members)
                attendees.append(sorted(people, key=abilities.__getitem__))
            attendances.append(known[on_duty])
        attendances.append(NONE)
        tables["team_calendar"].append(calendars.add_stretches(list(pairwise([-4 * FAR, *times, FAR, 4 * FAR]))))
    set_ranges(tables, "attendee", attendees)
    tables.update(attendances=len(attendees), attendance=[NONE] * first + attendances)


def _add_room(tables: Tables, roles: Roles, staff: dict[int, list[int]]) -> None:
    """Packs the roles' counts into words, and sizes the workloads, their trail and the memo."""
    steps, able = tables["step_slots"], Counter[int](tables["ability_role"])
    served = max(able[role] * (WHOLE // entry.share) for role, entry in enumerate(roles.entries))
    bits = (min(served, 2 * steps + tables["fixed_work_length"]) + 1).bit_length() + 1  # with work to test, and a guard
    places = np.arange(len(roles.entries)) - np.array(tables["role_first"])[tables["role_team"]]
    words, fields = np.divmod(places, WORD_BITS // bits)
    rows: defaultdict[int, set[tuple[int, int]]] = defaultdict(set)  # by team: the stretches of its calendars
    for calendar, own in staff.items():
        if own:
            rows[tables["role_team"][own[0]]].add((tables["open_first"][calendar], tables["open_last"][calendar]))
    pauses = [
        len({time for first, last in own for name in ("open_start", "open_end") for time in tables[name][first:last]})
        for own in rows.values()
    ]
    tables.update(
        words=words.max() + 1,
        count_mask=(1 << (bits - 1)) - 1,
        guard_bits=sum(1 << (bits * field + bits - 1) for field in range(WORD_BITS // bits)),
        role_word=words,
        role_shift=bits * fields,
        level_slots=2 * (4 * steps + sum(pauses) + 5 * tables["teams"]),
        work_trail_slots=200 * min(50 * steps, 2_000) + 20 * sum(pauses),
        memo_slots=min(MOST_MEMO_SLOTS, 1 << (32 * steps).bit_length()),
    )
