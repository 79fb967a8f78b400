"""Checks that each run is preceded by exactly the open time that its setup or changeover takes.

A staffed run may have more, since its machine may wait once it is set up.
"""

from lotwise_models.check.layout import Layout
from lotwise_models.check.violations import Violations


def check_setups(layout: Layout, violations: Violations) -> None:
    for machine, runs in zip(layout.instance.machines, layout.coming, strict=True):
        for run in runs:
            visit, due = run.first, run.setup.time
            given = visit.start - visit.setup_start
            if due and run.staffing:
                given = min(due, run.staffing.setup_open.worked(visit.setup_start, visit.start))
            elif due and run.meets_closed_time:
                given = machine.open_time.worked(visit.setup_start, visit.start)
            if given != due:
                wanted = f"a setup of {violations.duration(due)} is due" if due else "no setup time is due"
                text = f"{wanted}, but the plan gives it {violations.duration(given)}"
                violations.of_visit("setup_time", visit, text)
