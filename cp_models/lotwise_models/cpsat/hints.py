"""Warm-starts CP-SAT from a known schedule.

Only sizes, modes, times and circuit arcs are hinted. The solver derives the other variables from them.
"""

from collections.abc import Iterator
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.objective.cuts import slots_sorted_by_start
from lotwise_models.cpsat.variables import BatchVars, RunVars, ShopModel, StepVars
from lotwise_models.schedule import Batch, Schedule, Step


def add_hints(shop: ShopModel, schedule: Schedule, *, with_waits: bool = True) -> None:
    """Hints the schedule's values, except those that lie outside their variable's domain."""
    hints = {variable.index: (variable, value) for variable, value in _values(shop, schedule, with_waits=with_waits)}
    for variable, value in hints.values():
        low, high = shop.model.range_of(variable)
        if low < high and low <= value <= high:
            shop.model.add_hint(variable, value)


def _values(shop: ShopModel, schedule: Schedule, *, with_waits: bool) -> Iterator[tuple[IntVar, int]]:
    known: dict[StepVars, Step] = {}
    for order, batches in zip(shop.orders, schedule, strict=True):
        if len(batches) > len(order.batches):
            continue
        if slots_sorted_by_start(shop, order):
            batches = tuple(sorted(batches, key=lambda batch: batch.steps[0].start))
        skipped = len(order.batches) - len(batches) if order.empty_slots_first else 0
        filled = dict(enumerate(batches, skipped))
        for slot, variables in enumerate(order.batches):
            yield variables.present, int(slot in filled)
            if batch := filled.get(slot):
                yield from _batch_values(shop, variables, batch)
                known.update(zip(variables.steps, batch.steps, strict=True))
    if with_waits:
        yield from ((step.setup_start, shop.ticks(own.setup_start)) for step, own in known.items() if step.may_wait)
    for runs in shop.runs.values():
        yield from _sequence_values(runs, known)


def _sequence_values(runs: list[RunVars], known: dict[StepVars, Step]) -> Iterator[tuple[IntVar, int]]:
    """Yields the values of the arc literals of one machine's circuit, if it has one."""
    by_start: dict[int, RunVars] = {}
    for run in runs:
        if not run.members:
            by_start[run.sequence_key or 0] = run
        elif (step := known.get(run.leader.step)) and step.mode == run.leader.number:
            by_start.setdefault(step.start, run)  # the first member of a load leads it
    before = {run: other for other, run in pairwise([None, *(by_start[start] for start in sorted(by_start))])}
    for run in runs:
        for follows, other in run.predecessors:
            yield follows, int(run in before and before[run] is other)


def _batch_values(shop: ShopModel, variables: BatchVars, batch: Batch) -> Iterator[tuple[IntVar, int]]:
    yield variables.size, batch.size
    for step, known in zip(variables.steps, batch.steps, strict=True):
        yield step.start, shop.ticks(known.start)
        yield step.end, shop.ticks(known.end)
        for option in step.options:
            yield option.chosen, int(option.number == known.mode)
