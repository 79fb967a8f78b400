"""Checks that each run fits its machine, and that the members of a shared load have one family and the same times."""

from fractions import Fraction

from lotwise_models.check.layout import Layout, Run
from lotwise_models.check.violations import Violations


def check_loads(layout: Layout, violations: Violations) -> None:
    for machine, runs in zip(layout.instance.machines, layout.coming, strict=True):
        if machine.shared_loads:
            for run in runs:
                _check_members(run, violations)
        if machine.max_load is not None:
            for run in runs:
                _check_space(run, machine.max_load, violations)


def _check_members(run: Run, violations: Violations) -> None:
    first = run.first
    for member in run.visits[1:]:
        if member.operation.family != first.operation.family:
            text = f"it shares a load with {violations.name(first)}, which is of another family"
            violations.of_visit("mixed_load", member, text)
        elif (member.setup_start, member.end) != (first.setup_start, first.end):
            text = f"it shares a load with {violations.name(first)}, but not its setup_start and end"
            violations.of_visit("mixed_load", member, text)


def _check_space(run: Run, max_load: Fraction, violations: Violations) -> None:
    if len(run.visits) == 1 and run.first.size <= (run.first.mode.max_size or 0):
        return
    space = sum(member.size * member.operation.unit_space for member in run.visits)
    if space > max_load:
        what = "it" if len(run.visits) == 1 else f"its load of {len(run.visits)} batches"
        text = f"{what} takes a space of {float(space):.12g}, but max_load is {float(max_load):.12g}"
        violations.of_visit("max_load", run.first, text)
