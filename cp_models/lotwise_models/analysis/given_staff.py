"""Holds a given plan to the people and the `setup_end`s that it states. Both may be left out."""

from collections.abc import Sequence
from dataclasses import replace

from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise_models.check import Verdict, check
from lotwise_models.check.layout import Run
from lotwise_models.check.roster import check_roster
from lotwise_models.check.staff import Assignment, Roster, check_staff, staffed_work
from lotwise_models.check.violations import Violations
from lotwise_models.compile import Compiled
from lotwise_models.primitives.spans import Spans, union
from lotwise_models.solution.people import keep_planned_people, planned_roster
from lotwise_models.solution.reading import ImportedPlan


def check_plan(compiled: Compiled, plan: ImportedPlan) -> Verdict:
    """Checks a given plan. If it names people for only a part of the work, the rest are found round them."""
    instance = compiled.instance
    verdict = check(instance, plan.schedule, plan.batch_ids)
    if not (plan.staff or plan.setup_ends):
        return replace(verdict, roster=keep_planned_people(compiled, verdict))
    layout, violations = verdict.layout, Violations(instance, plan.batch_ids)
    given: dict[Run, list[Assignment]] = {}
    for run in (run for runs in layout.runs for run in runs):
        _check_setup_end(run, plan, violations)
        listed = [plan.staff.get((visit.order, visit.batch, visit.stage), []) for visit in run.visits]
        stated = max(listed, key=len)
        if any(own and sorted(own) != sorted(stated) for own in listed):
            violations.of_visit("mixed_load", run.first, "the steps of its load name different staff")
        if coming := [each._replace(start=max(each.start, instance.now)) for each in stated if each.end > instance.now]:
            given[run] = sorted(coming)
    roster = check_roster(layout, given, violations)
    if any(work.spans and work.run and work.run not in given for work in staffed_work(layout)):
        found = check_staff(layout, Violations(instance, None), {**planned_roster(compiled, layout), **roster})
        if not violations.found and not verdict.violations:
            _warn_of_changes(roster, found, plan)
        roster = found if not violations.found else {**found, **roster}
    return replace(verdict, violations=verdict.violations + violations.found, roster=roster)


def _check_setup_end(run: Run, plan: ImportedPlan, violations: Violations) -> None:
    for visit in run.visits:
        stated = plan.setup_ends.get((visit.order, visit.batch, visit.stage))
        if stated is None or visit.fact:
            continue
        end = run.staffing.setup_end if run.staffing else visit.start
        idle = run.staffing is not None and end <= stated <= visit.start
        if stated != end and not (idle and run.staffing and not run.staffing.setup_open.worked(end, stated)):
            text = f"its setup ends at {violations.instant(end)}, but setup_end is {violations.instant(stated)}"
            violations.of_visit("setup_time", visit, text)


def _work(assignments: Sequence[Assignment]) -> dict[int, Spans]:
    """Returns when each person serves, however the assignments are cut up."""
    people = {each.person for each in assignments}
    return {person: union(each[:2] for each in assignments if each.person == person) for person in people}


def _warn_of_changes(given: Roster, found: Roster, plan: ImportedPlan) -> None:
    if changed := sum(_work(own) != _work(found.get(run, ())) for run, own in given.items()):
        text = (
            f"The plan names nobody for some work. Finding people for it changed the staff of {changed:,} other runs."
        )
        plan.warnings.append(Fault(code="staff_changed", severity=SEVERITY_WARNING, field="plan", message=text))
