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
    """Returns the skill that each assignment serves, or None if together they are not the staff.

    It is a maximum flow from the assignments to the entries, in which a person serves each entry at most once.
    """
    if len(serving) != sum(entry.people for entry in staff):
        return None
    people = layout.instance.workforce.people
    chosen: dict[int, Staff] = {}

    def seat(number: int, tried: set[int]) -> bool:
        own = serving[number]
        tried.add(number)
        for entry in staff:
            fits = own.skill in (NO_SKILL, entry.skill) and entry.skill in people[own.person].skills
            if not fits or abs(own.share - entry.share) > 1 or chosen.get(number) == entry:
                continue
            seated = [other for other, taken in chosen.items() if taken == entry]
            twin = [other for other in seated if serving[other].person == own.person]
            has_room = not twin and len(seated) < entry.people
            if has_room or any(other not in tried and seat(other, tried) for other in twin or seated):
                chosen[number] = entry
                return True
        return False

    if not all(seat(number, set()) for number in range(len(serving))):
        return None
    return [chosen[number].skill for number in range(len(serving))]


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
