"""Calendars: work pauses while its machine is closed, and resumes when it opens.

A step's setup start, start and end each choose the stretch of open time that they lie in. The closed time between two
of them is the difference of two prefix sums, and `steps.add_durations` adds it to the step's length. Work that
may need people also pauses for them, and is left to `staff/work.py`.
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
    closed_before: int  # the closed time since the first stretch of its list


def add_calendars(shop: ShopModel, order: OrderVars) -> None:
    """Keeps the order's steps in open time, and sets their `setup_pause` and `run_pause`."""
    model = shop.model
    windows: dict[OpenTime, list[_Stretch]] = {}
    for step in (step for batch in order.batches for step in batch.future_steps):
        if step.ref in shop.restriction.fixed_part.in_fixed_loads:
            continue
        by_calendar: dict[OpenTime, list[ModeVars]] = defaultdict(list)
        for option in step.options:
            if not (option.machine.open_time.always or shop.may_be_staffed(option)):
                by_calendar[option.machine.open_time].append(option)
        for open_time, options in by_calendar.items():
            if open_time not in windows:
                windows[open_time] = _stretches(shop, open_time, order.earliest, order.latest)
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


def closed_between(
    shop: ShopModel, open_time: OpenTime, first: IntVar, last: IntVar, used: IntVar, *, ending: bool
) -> Expr:
    """Returns the closed time between two times, or 0 unless `used`. Both must then be open, as in `_closed_before`."""
    if open_time.always:
        return 0
    model = shop.model
    stretches = _stretches(shop, open_time, model.range_of(first)[0], model.range_of(last)[1] + (not ending))
    at_first = _closed_before(model, first, used, stretches, ending=False)
    return model.variable(_closed_before(model, last, used, stretches, ending=ending) - at_first)


def _stretches(shop: ShopModel, open_time: OpenTime, earliest: int, latest: int) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    for opens, closes in open_time.spans(earliest * shop.restriction.tick, latest * shop.restriction.tick):
        start, end = shop.ticks(opens), shop.ticks(closes)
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
