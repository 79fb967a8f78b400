"""Checks that each run has exactly the open time that it takes, and begins and ends while its machine is open."""

from lotwise_models.check.layout import Layout, Run
from lotwise_models.check.violations import Violations
from lotwise_models.primitives.open_time import OpenTime


def check_calendars(layout: Layout, violations: Violations) -> None:
    for machine, runs in zip(layout.instance.machines, layout.coming, strict=True):
        for run in runs:
            visit = run.first
            given = visit.end - visit.start
            if run.meets_closed_time:
                given = machine.open_time.worked(visit.start, visit.end)
                _check_pauses(run, machine.open_time, given, violations)
            if given != run.time:
                text = (
                    f"the run takes {violations.duration(run.time)}, but the plan gives it {violations.duration(given)}"
                )
                violations.of_visit("run_time", visit, f"{text} of open time" if run.meets_closed_time else text)


def _check_pauses(run: Run, open_time: OpenTime, worked: int, violations: Violations) -> None:
    visit = run.first
    for what, time, probe in (
        ("its run starts", visit.start, visit.start),
        ("its setup starts", visit.setup_start, visit.setup_start),
        ("its run ends", visit.end, visit.end - 1),
    ):
        if not open_time.is_open(probe):
            violations.of_visit("machine_closed", visit, f"{what} at {violations.instant(time)}, in closed time")
            break
    if worked < visit.end - visit.start and any(member.mode.uninterruptible for member in run.visits):
        closed = violations.instant(open_time.open_until(visit.start))
        violations.of_visit("interrupted", visit, f"the run may not pause, but the machine is closed at {closed}")
