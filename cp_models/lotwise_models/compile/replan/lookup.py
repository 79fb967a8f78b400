"""Finds the batch or operation that a report or a pin names, and the mode that belongs to a machine."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TypeVar

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.compile.faults import Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.plans import PLANNED_PREFIX
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.records import BatchRecord, BegunRun, OrderRecord
from lotwise_models.instance import NO_MODE, Mode, Operation
from lotwise_models.wording import quote

_Entry = TypeVar("_Entry", pb.Progress, pb.Pin)


def with_places(entries: Iterable[_Entry], holder: Place, field: str) -> Iterator[tuple[_Entry, Place]]:
    return ((entry, Place(holder, field, number, "batch", entry.batch)) for number, entry in enumerate(entries))


class BatchNames:
    """An index of all orders' batches by id."""

    def __init__(self, context: ReplanContext, records: list[OrderRecord]) -> None:
        self._context, self._records = context, records
        self._orders = {record.order.id: record for record in records}
        self._ids: dict[OrderRecord, Ids] = {}

    @cached_property
    def _known(self) -> dict[str, tuple[OrderRecord, BatchRecord]]:
        return {batch.id: (record, batch) for record in self._records for batch in record.batches}

    def by_order(
        self, entries: Iterable[tuple[_Entry, Place]], baseline: Solution
    ) -> defaultdict[OrderRecord, list[tuple[_Entry, Place]]]:
        """Returns the problem's own reports or pins by the order whose batch they name in the baseline."""
        found, faults = defaultdict(list), self._context.faults
        listed = Ids("batch", (b.id for each in (*baseline.orders, *baseline.abandoned) for b in each.batches), faults)
        for entry, place in entries:
            if entry.batch in self._known:
                found[self._known[entry.batch][0]].append((entry, place))
            elif entry.batch in listed.positions:
                faults.no_effect(place, "", "the batch's order is no longer part of the plan")
            elif not entry.batch:
                faults.error("missing", place, "batch", "batch is empty. Give the batch's id.")
            else:
                text = f"the baseline has no batch {quote(entry.batch)}. {self._advice(entry.batch, listed)}"
                faults.error("unknown_reference", place._replace(id=""), "batch", text)
        return found

    def _advice(self, batch: str, listed: Ids) -> str:
        order = batch.rpartition("/")[0]
        if order in self._orders:
            if not self._orders[order].in_baseline:
                return f"It has none of order {quote(order)}, so move this to that order."
        elif order.startswith(PLANNED_PREFIX):
            return (
                f"It has no order {quote(order)}: a replan drops a planned order that is used up or no longer needed. "
                "Remove this entry or, if the shop is making the order, list it in orders and move this there."
            )
        return listed.advice(batch) if listed.positions else "Give a baseline, or move this to its order."

    def find(self, record: OrderRecord, name: str, place: Place) -> BatchRecord | None:
        """Returns the order's batch of this name, or None after reporting an error.

        If the baseline does not hold the order, an unknown name adds a new batch to the order's record.
        """
        faults, longest = self._context.faults, self._context.reader.limits.id_length
        owner, batch = self._known.get(name, (None, None))
        if owner is record:
            return batch
        place = place._replace(id="")
        if not name:
            faults.error("missing", place, "batch", "batch is empty. Give the batch's id.")
        elif owner:
            text = f"batch {quote(name)} belongs to order {quote(owner.order.id)}. No two batches have one id."
            faults.error("unknown_reference", place, "batch", text)
        elif record.in_baseline:
            if record not in self._ids:
                self._ids[record] = Ids("batch", (batch.id for batch in record.batches), faults)
            advice = self._ids[record].advice(name)
            faults.error("unknown_reference", place, "batch", f"the baseline has no batch {quote(name)}. {advice}")
        elif len(name) > 2 * longest:
            text = f"batch has {len(name):,} characters, and the limit is {2 * longest:,}. Shorten it."
            faults.error("limit_exceeded", place, "batch", text)
        else:
            record.batches.append(BatchRecord(name))
            self._known[name] = record, record.batches[-1]
            return record.batches[-1]
        return None


def find_stage(context: ReplanContext, record: OrderRecord, name: str, place: Place) -> int | None:
    """Returns the named operation's position in the route, or None after reporting an error.

    The name may be empty if the route has only one operation.
    """
    if not name and len(record.route) == 1:
        return 0
    if (product := record.order.product) not in context.operation_ids:
        context.operation_ids[product] = Ids("operation", (operation.id for operation in record.route), context.faults)
    stage = context.operation_ids[product].find(name, place, "operation")
    return stage if stage >= 0 else None


def mode_number(operation: Operation, machine: int | None) -> int:
    """Returns the position of the operation's mode on this machine, or `NO_MODE`."""
    for number, mode in enumerate(operation.modes):
        if mode.machine == machine:
            return number
    return NO_MODE


def mode_or_first(operation: Operation, machine: int) -> Mode:
    """Returns the operation's mode on this machine, or its first mode if the shop used a machine that has none."""
    return operation.modes[max(0, mode_number(operation, machine))]


def is_placeholder(run: BegunRun, operation: Operation) -> bool:
    """Says whether a run may be on its machine only because nothing tells where it ran.

    Such a run has no length and is put on its operation's first machine. Nothing must be concluded from that.
    """
    return run.setup_start == run.end and len(operation.modes) > 1 and run.machine == operation.modes[0].machine
