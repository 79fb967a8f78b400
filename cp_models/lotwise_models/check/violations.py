"""Collects broken rules, and words them with ids, local dates and times in the problem's unit."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from lotwise_models.check.layout import Visit
from lotwise_models.instance import Instance
from lotwise_models.wording import instant_text, quote, time_text

BatchIds: TypeAlias = Sequence[Sequence[str]]
"""The id of each batch of each order."""


class Violation(NamedTuple):
    """A violation is one broken rule. The fields after the message are ids, and empty where none applies."""

    code: str
    message: str
    order: str = ""
    batch: str = ""
    operation: str = ""
    machine: str = ""


def default_batch_id(order_id: str, number: int) -> str:
    """Returns the id of a batch that was given none. It is unique, since the order's id precedes the last slash."""
    return f"{order_id}/{number + 1}"


class Violations:
    """The violations found so far. Each is filed under an order, a batch or a step, which its message names."""

    def __init__(self, instance: Instance, batch_ids: BatchIds | None) -> None:
        self.found: list[Violation] = []
        self._instance = instance
        self._batch_ids = batch_ids

    def of_order(self, code: str, order: int, text: str) -> None:
        order_id = self._instance.orders[order].id
        self.found.append(Violation(code, f"Order {quote(order_id)} {text}.", order_id))

    def of_batch(self, code: str, order: int, number: int, text: str) -> None:
        batch_id = self.batch_id(order, number)
        message = f"Batch {quote(batch_id)} {text}."
        self.found.append(Violation(code, message, self._instance.orders[order].id, batch_id))

    def of_visit(self, code: str, visit: Visit, text: str) -> None:
        order_id, batch_id = self._instance.orders[visit.order].id, self.batch_id(visit.order, visit.batch)
        machine_id = self._instance.machines[visit.mode.machine].id
        message = f"Batch {quote(batch_id)}, operation {quote(visit.operation.id)} on {quote(machine_id)}: {text}."
        self.found.append(Violation(code, message, order_id, batch_id, visit.operation.id, machine_id))

    def batch_id(self, order: int, number: int) -> str:
        if self._batch_ids is None:
            return default_batch_id(self._instance.orders[order].id, number)
        return self._batch_ids[order][number]

    def name(self, visit: Visit) -> str:
        return f"batch {quote(self.batch_id(visit.order, visit.batch))}"

    def instant(self, time: int) -> str:
        return instant_text(time, self._instance.time_unit, self._instance.start)

    def duration(self, milliseconds: int) -> str:
        return time_text(milliseconds, self._instance.time_unit)
