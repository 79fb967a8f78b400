"""Lists the inputs that a conflict can name, and says what it means to drop each.

Routes, run times, quantities, skills, netting and the past of a replan are taken as given. Due dates and safety times
are no inputs, because an order or a demand may be late.

A calendar includes its breaks and holidays, the plant's too. A work centre's mode is one input for all its machines. To
drop an input means that its field is not set, except for these:

    an order, planned or not    It is gone, and the parts that it would have supplied are there from the start.
    an entry of `inputs`        The product's orders do not wait for that item.
    a receipt, a `lead_time`    What comes that way is there from the start.
    a field of `batching`       The orders that it governs have no such limit.
    a field of a pin            The search decides it. The batch keeps its place in its order's list.
    an entry of a mode's staff  The work needs nobody with that skill.
    a machine                   It is `unlimited`, and has no setups.
    a resource's `capacity`     There are as many as are needed.
    `now`                       Work may start from time 0, on free machines. It stays if an order has begun.
    `frozen_until`              Frozen batches need not keep their sizes. Their times may slip, and so never bind.
"""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple


class InputKind(Enum):
    """A kind of input, whose value is the pattern of its path in the problem.

    Inputs are dropped in this order: first those that make a proof hard, last those that make it easy.
    """

    ORDER = "orders[{}]"  # a planned order has a position, but is given the path of what it serves
    DOWNTIME = "machines[{}].downtimes[{}]"
    CALENDAR = "machines[{}].calendar"
    UNINTERRUPTIBLE = "products[{}].operations[{}].modes[{}].uninterruptible"
    ABSENCE = "people[{}].absences[{}]"
    DUTY_CALENDAR = "people[{}].calendar"
    SETUP_STAFF = "products[{}].operations[{}].modes[{}].setup_staff[{}]"
    RUN_STAFF = "products[{}].operations[{}].modes[{}].run_staff[{}]"
    MINOR_SETUP = "products[{}].operations[{}].modes[{}].minor_setup_time"
    CAPACITY = "resources[{}].capacity"
    BLOCKING = "machines[{}].blocking"
    TRANSPORT = "transports[{}].time"
    MAX_WAIT = "products[{}].operations[{}].max_wait"
    MIN_WAIT = "products[{}].operations[{}].min_wait"
    SHIPMENT = "orders[{}].shipment"
    AFTER = "orders[{}].after[{}]"
    BILL = "products[{}].inputs[{}]"
    RECEIPT = "materials[{}].receipts[{}].time"
    LEAD_TIME = "materials[{}].lead_time"
    FROZEN = "frozen_until"
    NOW = "now"
    RELEASE = "orders[{}].release"
    PIN = "orders[{}].pins[{}].{name}"
    PROBLEM_PIN = "pins[{}].{name}"
    DEADLINE = "orders[{}].deadline"
    MACHINE = "machines[{}]"
    MAX_LOAD = "machines[{}].max_load"
    PRODUCT_BATCHING = "products[{}].batching.{name}"
    ORDER_BATCHING = "orders[{}].batching.{name}"


class Input(NamedTuple):
    """An input is one field or entry of the problem that can be dropped."""

    kind: InputKind
    at: tuple[int, ...] = ()  # the positions in its path
    name: str = ""  # the field of a pin or a batching

    @property
    def path(self) -> str:
        return self.kind.value.format(*self.at, name=self.name)


def in_dropping_order(inputs: Iterable[Input]) -> list[Input]:
    ranks = {kind: rank for rank, kind in enumerate(InputKind)}
    return sorted(inputs, key=lambda each: (ranks[each.kind], each.at, each.name))


def without_implied(inputs: Iterable[Input]) -> list[Input]:
    """Returns the inputs worth listing. A field of an order implies the order, and `blocking` implies its machine."""
    inputs = in_dropping_order(inputs)
    fields = [each for each in inputs if each.kind is not InputKind.ORDER]
    implied = {
        Input(InputKind.ORDER, each.at[:1]) for each in fields if each.kind.value.startswith(InputKind.ORDER.value)
    }
    implied |= {Input(InputKind.MACHINE, each.at) for each in fields if each.kind is InputKind.BLOCKING}
    return [each for each in inputs if each not in implied]
