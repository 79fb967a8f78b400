"""The `_at` forms of a Solution's times. A number `x` is a time if its message has a Timestamp `x_at`."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from google.protobuf.message import Message

from lotwise.v1.fault_pb2 import SEVERITY_WARNING
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.compile.clock import UNITS, between
from lotwise_models.compile.faults import TOP, Faults, Place
from lotwise_models.primitives.week import MINUTE

_YEARS_1_TO_9999 = range(-62_135_596_800, 253_402_300_800)  # in seconds; a Timestamp holds no others


def add_timestamps(message: Message, option: str) -> None:
    """Adds them to each Solution in the message. `option` is the field that asked for them."""
    if isinstance(message, Solution):
        _stamp(message, option)
        return
    for field, value in message.ListFields():
        for item in value if field.is_repeated else [value]:
            if isinstance(item, Message) and not isinstance(item, Problem):  # its baseline is the caller's own
                add_timestamps(item, option)


def check_timestamps(plan: Solution, place: Place, faults: Faults) -> None:
    """Warns of each that differs from its number, since whoever edited it expects it to be read."""
    steps = (step for order in plan.orders for batch in order.batches for step in batch.steps)
    if not (plan.HasField("now_at") or any(step.HasField("start_at") for step in steps)):
        return
    unit = UNITS.get(plan.time_unit, MINUTE)
    for holder, own, time, name_at in _times(plan, place):
        if not time.is_repeated and holder.HasField(name_at):  # no list of times is read
            stated = between(plan.start, getattr(holder, name_at))
            if not abs(stated - getattr(holder, time.name) * unit) <= 1:
                faults.no_effect(own, name_at, f"it differs from {time.name}, and only that is read")


def _stamp(solution: Solution, option: str) -> None:
    if not solution.HasField("start"):
        text = "timestamps has no effect, since the problem has no start, and so no dates."
        solution.warnings.add(code="no_effect", severity=SEVERITY_WARNING, field=option, message=text)
        return
    unit, zero = UNITS.get(solution.time_unit, MINUTE), solution.start.ToNanoseconds()
    for holder, _, time, name_at in _times(solution, TOP):
        held, held_at = getattr(holder, time.name), getattr(holder, name_at)
        for number in held if time.is_repeated else [held]:
            seconds, nanos = divmod(zero + round(number * unit) * 10**6, 10**9)
            if seconds in _YEARS_1_TO_9999:
                moment = held_at.add() if time.is_repeated else held_at
                moment.seconds, moment.nanos = seconds, nanos


def _times(message: Any, place: Place) -> Iterator[tuple[Any, Place, Any, str]]:
    """Yields each time that is set: its message, the place of that, its field, and the name of its `_at` form."""
    times, holders = _fields_with_times(message.DESCRIPTOR)
    for time, name_at in times:
        if not time.has_presence or message.HasField(time.name):
            yield message, place, time, name_at
    for name, is_repeated in holders:
        if is_repeated:
            for position, item in enumerate(getattr(message, name)):
                yield from _times(item, Place(place, name, position))
        elif message.HasField(name):
            yield from _times(getattr(message, name), Place(place, name))


@cache
def _fields_with_times(descriptor: Any) -> tuple[list[tuple[Any, str]], list[tuple[str, bool]]]:
    """Returns the fields that are times, and those whose messages hold any."""
    fields = descriptor.fields_by_name
    times = [(field, f"{name}_at") for name, field in fields.items() if f"{name}_at" in fields]
    inner = (field for field in descriptor.fields if field.message_type)
    return times, [(field.name, field.is_repeated) for field in inner if any(_fields_with_times(field.message_type))]
