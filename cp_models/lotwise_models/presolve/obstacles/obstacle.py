"""The record that each proof returns, and the phrases that their messages share."""

from typing import NamedTuple

from lotwise_models.instance import Instance, Operation
from lotwise_models.wording import instant_text, listing, quote, time_text


class Obstacle(NamedTuple):
    """A reason why an order cannot be made: a fault's code, a clause of its message, and the order's field at fault."""

    code: str
    text: str
    field: str = ""


def where(instance: Instance, operation: Operation) -> str:
    machines = [quote(instance.machines[mode.machine].id) for mode in operation.modes]
    return f"machine {listing(machines, separator=' or ')} (operation {quote(operation.id)})"


def instant(instance: Instance, time: int) -> str:
    return instant_text(time, instance.time_unit, instance.start)


def duration(instance: Instance, time: int) -> str:
    return time_text(time, instance.time_unit)
