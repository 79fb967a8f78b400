"""Turns `now`, the baseline, progress reports and pins into the instance's `present` and its orders' `pins`.

A *fact* is a run that has begun: no search may change it. docs/replanning.md is the user's view. `lower_replan` makes a
mutable record of each order and batch (`records.py`), and passes the records through these steps:

1. Read the input: `baseline.py` and `pegs.py` (what was planned), `progress.py` (what was reported), `pins.py` (what
   was decided).
2. Reconstruct each batch's begun runs: `begun_runs.py`, with `time_left.py` for a run under way, and
   `past_staff.py` for the people who have worked on it. `scrap.py` gives the figures of a batch that was counted.
3. Compare the sources: `assumed_runs.py` corrects unreported runs that contradict a report on another batch, and
   `stale_reports.py` warns of reports that are left over from the replan before.
4. Find the shop's state at `now`: `duties.py` for the people that runs under way need, `machine_state.py`,
   `deadlocks.py`, and `capacity.py` for the resources in use.
5. Build each `Order`: `orders.py`, with `quantities.py`, `one_machine.py`, `batch_order.py`, `step_pins.py` and
   `sizes.py`.
6. Drop the rules that the facts have made impossible to keep: `relaxation.py`. One of them follows netting.
7. Tell netting which parts have gone: `consumption.py`.

After netting, `stability.py` sets the change penalty of a level of stability.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.extent import check_steps
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.orders import OrderBook
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader
from lotwise_models.compile.replan.assumed_runs import reconcile_assumed_runs
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.begun_runs import reconstruct_begun_runs
from lotwise_models.compile.replan.capacity import resource_holds, warn_of_overlaps
from lotwise_models.compile.replan.consumption import Consumption, find_consumption
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.deadlocks import break_deadlocks
from lotwise_models.compile.replan.duties import tend_runs
from lotwise_models.compile.replan.lookup import BatchNames, with_places
from lotwise_models.compile.replan.machine_state import loads_by_machine, machine_states
from lotwise_models.compile.replan.one_machine import keep_on_one_machine
from lotwise_models.compile.replan.orders import lower_order
from lotwise_models.compile.replan.pegs import BaselinePegs
from lotwise_models.compile.replan.pins import check_pinned_starts, read_pins
from lotwise_models.compile.replan.progress import read_progress
from lotwise_models.compile.replan.quantities import settle_quantity
from lotwise_models.compile.replan.records import AbandonedRun, BegunRun, OrderRecord, PlannedBatch
from lotwise_models.compile.replan.relaxation import drop_missed_deadlines
from lotwise_models.compile.replan.scrap import Scrap
from lotwise_models.compile.replan.stale_reports import warn_of_stale_reports
from lotwise_models.instance import Instance, Objective, Order, Present
from lotwise_models.wording import instant_text

_LEAST_SWITCH_SLIP = 3_600_000  # one hour: the least slip of a frozen run that changes its machine


@dataclass(frozen=True, slots=True)
class ReplanDetails:
    """The ids and baseline data that `solution/` needs to write out a replan. The searches do not see them."""

    batch_ids: list[list[str]]  # by order: the ids of the batches that the baseline, a report or a pin names
    planned: list[list[PlannedBatch]]  # by order: the baseline's batches, in the schedule's order
    begun: list[list[list[BegunRun]]]  # by order and batch: the runs that are its facts
    counted_after: dict[str, str]  # by batch id: the operation after which its size was counted
    removed_orders: list[str]
    abandoned: list[AbandonedRun]
    consumption: Consumption
    demands_ready: dict[str, int]  # by id: when the baseline has each demand ready

    def for_orders(
        self, before: Sequence[Order], after: Sequence[Order], problem: pb.Problem, faults: Faults
    ) -> "ReplanDetails":
        """Returns the details for the orders that netting leaves. It drops some planned orders, and adds others."""
        positions = {order.id: position for position, order in enumerate(before)}
        old = [None if order.is_delivery else positions.pop(order.id, None) for order in after]
        dropped = {name for position in positions.values() for name in self.batch_ids[position]}
        reports, pins = with_places(problem.progress, TOP, "progress"), with_places(problem.pins, TOP, "pins")
        for place in (*(place for _, place in reports), *(place for _, place in pins)):
            if place.id in dropped:
                faults.no_effect(place, "", "nothing needs the batch's planned order any more")
        return replace(
            self,
            batch_ids=[[] if position is None else self.batch_ids[position] for position in old],
            planned=[[] if position is None else self.planned[position] for position in old],
            begun=[[] if position is None else self.begun[position] for position in old],
            removed_orders=[*self.removed_orders, *positions],
        )


def lower_replan(
    problem: pb.Problem, instance: Instance, reader: Reader, catalogue: Catalogue, book: OrderBook
) -> tuple[Instance, ReplanDetails | None]:
    """Returns the instance with its `present` and pins, or with neither if the shop starts empty at time 0."""
    now, places = _read_now(problem, instance, reader), book.places
    instance = replace(instance, grid=math.gcd(instance.grid, now))  # the times below may lie off the grid
    frozen_until, penalty = _read_freeze_and_penalty(problem, instance, reader)
    has_entries = problem.progress or problem.pins or any(order.progress or order.pins for order in problem.orders)
    if not (now or problem.HasField("baseline") or has_entries):
        return instance, None
    machine_ids = Ids("machine", (machine.id for machine in instance.machines), reader.faults)
    context = ReplanContext(instance, reader, machine_ids, now, frozen_until)
    scrap = Scrap(problem, instance, catalogue)
    records = [
        OrderRecord(order, place, message, scrap)
        for order, place, message in zip(instance.orders, places, book.messages, strict=True)
    ]
    baseline = Baseline(problem, context, catalogue, records)
    pegs = BaselinePegs(problem, context, baseline, records)
    _read_reports_and_pins(problem, context, records)
    steps = sum(len(record.batches) * len(record.route) for record in records)
    check_steps(steps, reader, TOP, "The named batches have")
    reader.faults.raise_errors()

    endless = [run for record in records for run in reconstruct_begun_runs(context, baseline, record)]
    abandoned = baseline.abandoned + endless
    reconcile_assumed_runs(context, baseline, pegs, records)
    warn_of_stale_reports(context, baseline, records)
    reader.faults.raise_errors()

    tended = tend_runs(context, records, abandoned)
    abandoned = list(dict.fromkeys(abandoned))
    for record in records:
        settle_quantity(context, record)
    keep_on_one_machine(context, records)
    loads = loads_by_machine(context, records, abandoned)
    machines = machine_states(context, loads)
    break_deadlocks(context, records, machines)
    warn_of_overlaps(context, loads)
    holds = resource_holds(context, records, loads)

    orders = [lower_order(context, record) for record in records]
    drop_missed_deadlines(context, orders, places)
    check_pinned_starts(context, records)
    if 0 < frozen_until < now and not _freezes_any(records, frozen_until):
        reader.faults.no_effect(TOP, problem.WhichOneof("frozen_until_time") or "", "it lies before now")
    switch_slip = max(frozen_until - now, _LEAST_SWITCH_SLIP)
    duties = tuple(duty for run in tended for duty in run.duties())
    present = Present(now, machines, holds, frozen_until, switch_slip, penalty, duties)
    details = _details(records, baseline, abandoned, find_consumption(problem, context, baseline, pegs, records))
    return replace(instance, orders=tuple(orders), present=present, grid=math.gcd(instance.grid, scrap.grid)), details


def _details(
    records: list[OrderRecord], baseline: Baseline, abandoned: list[AbandonedRun], consumption: Consumption
) -> ReplanDetails:
    return ReplanDetails(
        batch_ids=[[batch.id for batch in record.batches] for record in records],
        planned=[[batch.planned for batch in record.batches if batch.planned] for record in records],
        begun=[[batch.runs for batch in record.batches] for record in records],
        counted_after={
            batch.id: record.route[batch.counted - 1].id
            for record in records
            for batch in record.batches
            if record.count_at(batch.counted)
        },
        removed_orders=baseline.removed_orders,
        abandoned=abandoned,
        consumption=consumption,
        demands_ready=baseline.demands_ready,
    )


def _read_reports_and_pins(problem: pb.Problem, context: ReplanContext, records: list[OrderRecord]) -> None:
    """Reads those of each order, and then those that the problem itself has for the order's batches."""
    names, has_now = BatchNames(context, records), problem.HasField("now_time")
    if not has_now and (reported := [record.place for record in records if record.message.progress]):
        context.faults.error("missing", reported[0], "progress", "it has progress, but the problem has no now. Set it.")
    elif not has_now and problem.progress:
        context.faults.error("missing", TOP, "progress", "The problem has progress, but no now. Set it.")
    reports = names.by_order(with_places(problem.progress, TOP, "progress"), problem.baseline)
    pins = names.by_order(with_places(problem.pins, TOP, "pins"), problem.baseline)
    for record in records:
        message, place = record.message, record.place
        if has_now:
            read_progress(context, names, [*with_places(message.progress, place, "progress"), *reports[record]], record)
        read_pins(context, names, [*with_places(message.pins, place, "pins"), *pins[record]], record)


def _read_now(problem: pb.Problem, instance: Instance, reader: Reader) -> int:
    now = reader.instant(problem, TOP, "now", any_past=True) or 0
    if now < 0:
        field, given = problem.WhichOneof("now_time") or "", instant_text(now, instance.time_unit, instance.start)
        text = f"{field} is {given}, which is before the problem's start. Time 0 is taken as now."
        reader.faults.warn("before_time_zero", TOP, field, text)
    return max(0, now)


def _freezes_any(records: list[OrderRecord], until: int) -> bool:
    """Says whether the baseline has a run that has not begun and whose setup starts before `until`."""
    batches = (batch for record in records for batch in record.batches)
    coming = (step for batch in batches if batch.planned for step in batch.planned.steps[len(batch.runs) :])
    return any(step and step.setup_start < until for step in coming)


def _read_freeze_and_penalty(problem: pb.Problem, instance: Instance, reader: Reader) -> tuple[int, float]:
    """Returns `frozen_until`, and the change penalty in money or milliseconds."""
    frozen_until = max(0, reader.instant(problem, TOP, "frozen_until", any_past=True) or 0)
    penalty = reader.number(problem.change_penalty, TOP, "change_penalty")
    if penalty and problem.stability:
        text = "stability sets a change penalty of its own. Give it or change_penalty, not both."
        reader.faults.error("excluded_combination", TOP, "stability", text)
    if not problem.HasField("baseline"):
        priced = "stability" if problem.stability else penalty and "change_penalty"
        for field in filter(None, (problem.WhichOneof("frozen_until_time"), priced)):
            reader.faults.no_effect(TOP, str(field), "the problem has no baseline")
        return 0, 0.0
    return frozen_until, penalty * (1 if instance.objective is Objective.TOTAL_COST else instance.time_unit)
