"""Checks that a blocking machine is held until its batch leaves, and that the batch goes straight to its next step."""

from lotwise_models.check.layout import Layout, Run, Visit
from lotwise_models.check.violations import Violations
from lotwise_models.wording import quote


def check_blocking(layout: Layout, violations: Violations) -> None:
    for number, machine in enumerate(layout.instance.machines):
        if machine.blocking:
            _check_machine(layout, layout.from_last_fact(number), violations)


def _check_machine(layout: Layout, runs: list[Run], violations: Violations) -> None:
    run_number = {visit: number for number, run in enumerate(runs) for visit in run.visits}
    holder: Visit | None = None
    for number, run in enumerate(runs):
        if holder and holder.end <= run.first.setup_start < holder.leave:  # any earlier is a plain overlap
            text = f"{violations.name(holder)} blocks it until {violations.instant(holder.leave)}"
            wanted = violations.instant(run.first.setup_start)
            violations.of_visit("machine_blocked", run.first, f"it needs the machine from {wanted}, but {text}")
        for visit in run.visits:
            route = layout.trips[visit.order][visit.batch].visits
            onward = route[visit.stage + 1] if visit.stage + 1 < len(route) else None
            if onward and onward.fact:
                continue
            if onward in run_number:
                if run_number[onward] != number + 1:
                    text = "the batch stays on this blocking machine, so its next step must be the next run"
                    violations.of_visit("machine_blocked", visit, text)
                continue
            if holder is None or visit.leave > holder.leave:
                holder = visit
            if onward and not onward.departed:
                _check_hand_over(layout, visit, onward, violations)


def _check_hand_over(layout: Layout, visit: Visit, onward: Visit, violations: Violations) -> None:
    machine = layout.instance.machines[onward.mode.machine]
    wanted = onward.setup_start if machine.setup_needs_batch else onward.start
    if onward.arrival < wanted:
        text = (
            f"there is no buffer behind this machine, but the batch reaches {quote(machine.id)} at "
            f"{violations.instant(onward.arrival)} and is not taken until {violations.instant(wanted)}"
        )
        violations.of_visit("no_buffer", visit, text)
