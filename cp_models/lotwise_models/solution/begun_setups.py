"""Keeps a machine that was set up before `now`, and waits for its run, from being set up again.

A setup costs the same whenever it is done, so a search may just as well put it right before its run.
"""

from collections.abc import Iterator

from lotwise_models.check import Verdict, check
from lotwise_models.check.layout import Layout, Run
from lotwise_models.context import no_worse
from lotwise_models.schedule import Schedule

_MOST_CHECKS = 3


def keep_begun_setups(verdict: Verdict) -> Verdict:
    """Returns the verdict on the same schedule with such setups where they were, if that is valid and no worse."""
    instance, repeated = verdict.layout.instance, dict(_repeated_setups(verdict.layout))
    for _ in range(_MOST_CHECKS):
        if not repeated:
            break
        kept = check(instance, _with_setup_starts(verdict.layout.schedule, repeated))
        if not kept.violations:
            return kept if no_worse(kept.rank, verdict.rank) else verdict
        blamed = {violation.machine for violation in kept.violations}
        rest = {
            run: time for run, time in repeated.items() if instance.machines[run.first.mode.machine].id not in blamed
        }
        if len(rest) == len(repeated):  # other work lacks the resources that a set-up machine holds while it waits
            rest = {run: time for run, time in rest.items() if not run.first.mode.setup_needs}
        repeated = rest if len(rest) < len(repeated) else {}
    return verdict


def _repeated_setups(layout: Layout) -> Iterator[tuple[Run, int]]:
    """Yields each machine's next run whose staffed setup has begun but is put later, with the time when it began."""
    instance = layout.instance
    for machine, runs in zip(instance.machines, layout.coming if instance.present else (), strict=False):
        for run in runs if machine.unlimited else runs[:1]:
            visit = run.first
            frozen = instance.orders[visit.order].pin(visit.batch).step(visit.stage).frozen
            stays = frozen is not None and visit.operation.modes[frozen.mode] is visit.mode
            if frozen and stays and run.staffing and frozen.setup_start < min(instance.now, visit.setup_start):
                yield run, frozen.setup_start


def _with_setup_starts(schedule: Schedule, starts: dict[Run, int]) -> Schedule:
    orders = [list(batches) for batches in schedule]
    for run, start in starts.items():
        for visit in run.visits:
            batch = orders[visit.order][visit.batch]
            steps = list(batch.steps)
            steps[visit.stage] = steps[visit.stage]._replace(setup_start=start)
            orders[visit.order][visit.batch] = batch._replace(steps=tuple(steps))
    return tuple(map(tuple, orders))
