"""Checks that each run has exactly the open time that it takes, and begins and ends while it can go on."""

from lotwise_models.check.layout import Layout, Run
from lotwise_models.check.violations import Violations
from lotwise_models.primitives.open_time import OpenTime


def check_calendars(layout: Layout, violations: Violations) -> None:
    for machine, runs in zip(layout.instance.machines, layout.coming, strict=True):
        for run in runs:
            visit = run.first
            given = visit.end - visit.start
            if run.meets_closed_time or run.staffing:
                given = (run.staffing.run_open if run.staffing else machine.open_time).worked(visit.start, visit.end)
                _check_pauses(run, machine.open_time, given, violations)
            if given != run.time:
                text = (
                    f"the run takes {violations.duration(run.time)}, but the plan gives it {violations.duration(given)}"
                )
                if run.staffing and run.staffing.run_open is not machine.open_time:
                    text += " with its people on duty"
                elif run.meets_closed_time:
                    text += " of open time"
                violations.of_visit("run_time", visit, text)


def _check_pauses(run: Run, machine: OpenTime, worked: int, violations: Violations) -> None:
    visit, staffing = run.first, run.staffing
    run_open = staffing.run_open if staffing else machine
    setup_open = staffing.setup_open if staffing and run.setup.time else machine
    for what, time, probe, open_time in (
        ("its run starts", visit.start, visit.start, run_open),
        ("its setup starts", visit.setup_start, visit.setup_start, setup_open),
        ("its run ends", visit.end, visit.end - 1, run_open),
    ):
        if not open_time.is_open(probe):
            fact = f"{what} at {violations.instant(time)}"
            if machine.is_open(probe):
                violations.of_visit("off_duty", visit, f"{fact}, when too few of its people are on duty")
            else:
                violations.of_visit("machine_closed", visit, f"{fact}, in closed time")
            break
    if worked < visit.end - visit.start and any(member.mode.uninterruptible for member in run.visits):
        pause = run_open.open_until(visit.start)
        why = "too few of its people are on duty" if machine.is_open(pause) else "the machine is closed"
        violations.of_visit("interrupted", visit, f"the run may not pause, but {why} at {violations.instant(pause)}")
