"""Calendars: work pauses while its machine is closed, and resumes when it opens.

A step's setup start, start and end each choose the stretch of open time that they lie in. The closed time between two
of them is the difference of two prefix sums, and `steps.add_durations` adds it to the step's length.
"""

from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, Model, total
from lotwise_models.cpsat.variables import ModeVars, OrderVars, ShopModel
from lotwise_models.primitives.open_time import OpenTime


class _Stretch(NamedTuple):
    """A `_Stretch` is an interval of open time, in ticks."""

    start: int
    end: int
    closed_before: int  # the closed time since the first stretch in the order's window


def add_calendars(shop: ShopModel, order: OrderVars) -> None:
    """Keeps the order's steps in open time, and sets their `setup_pause` and `run_pause`."""
    model = shop.model
    windows: dict[OpenTime, list[_Stretch]] = {}
    for step in (step for batch in order.batches for step in batch.future_steps):
        if step.ref in shop.restriction.fixed_part.in_fixed_loads:
            continue
        by_calendar: dict[OpenTime, list[ModeVars]] = defaultdict(list)
        for option in step.options:
            if not option.machine.open_time.always:
                by_calendar[option.machine.open_time].append(option)
        for open_time, options in by_calendar.items():
            if open_time not in windows:
                windows[open_time] = _stretches(shop, open_time, order)
            earliest, latest = model.range_of(step.setup_start)[0], model.range_of(step.end)[1]
            stretches = [each for each in windows[open_time] if each.end > earliest and each.start < latest]
            used = model.any_of([option.chosen for option in options])
            at_start = _closed_before(model, step.start, used, stretches, ending=False)
            pause = model.variable(_closed_before(model, step.end, used, stretches, ending=True) - at_start)
            step.run_pause += pause
            for option in options:
                if option.mode.uninterruptible:
                    model.require(pause == 0, option.chosen)
            if step.setup_start is not step.start:
                at_setup = _closed_before(model, step.setup_start, used, stretches, ending=False)
                step.setup_pause += model.variable(at_start - at_setup)


def _stretches(shop: ShopModel, open_time: OpenTime, order: OrderVars) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    for opens, closes in open_time.stretches(order.restriction.latest):
        start, end = max(shop.ticks(opens), order.earliest), min(shop.ticks(closes), order.latest)
        if start < end:
            closed = stretches[-1].closed_before + start - stretches[-1].end if stretches else 0
            stretches.append(_Stretch(start, end, closed))
    return stretches


def _closed_before(model: Model, time: IntVar, used: IntVar, stretches: list[_Stretch], *, ending: bool) -> Expr:
    """Returns the closed time before `time`, or 0 unless `used`.

    Where `used`, it also requires the machine to be open just after the time, or just before it if it is `ending`.
    """
    closed: list[Expr] = []
    for stretch, inside in zip(stretches, model.choice(len(stretches), used), strict=True):
        model.add_linear_constraint(time, stretch.start + ending, stretch.end - 1 + ending).only_enforce_if(inside)
        closed.append(stretch.closed_before * inside)
    return model.variable(total(closed), stretches[-1].closed_before if stretches else 0)
