"""The rows of the tables of costs, orders and machines."""

from typing import NamedTuple

from lotwise.v1.solution_pb2 import MachineUsage, OrderPlan
from lotwise_client.figures import cost_lines, number, sizes
from lotwise_client.report.plan import PlanView


class Cell(NamedTuple):
    """What a cell shows, and the number that it is sorted by."""

    text: str = ""
    value: float | None = None


class CostRow(NamedTuple):
    title: str
    amount: float
    share: float


class OrderRow(NamedTuple):
    position: int
    id: str
    product: str
    quantity: Cell
    batches: Cell
    start: Cell
    ready: Cell
    due: Cell
    lateness: Cell
    cost: float


class MachineRow(NamedTuple):
    load: MachineUsage
    kind: str
    setup_time: Cell
    run_time: Cell
    open_time: Cell
    running: float  # the lengths of the two bars, from 0 to 1 together
    setting_up: float


def cost_rows(plan: PlanView) -> list[CostRow]:
    cost = plan.solution.cost
    amounts = [(title, getattr(cost, name)) for name, title in cost_lines([cost]).items()] if cost.total else []
    return sorted(
        (CostRow(title, amount, amount / cost.total) for title, amount in amounts), key=lambda row: -row.amount
    )


def order_rows(plan: PlanView) -> list[OrderRow]:
    """Late orders come first, the latest at the top."""
    rows = [_order_row(plan, position, planned) for position, planned in enumerate(plan.solution.orders)]
    return sorted(rows, key=lambda row: -(row.lateness.value or 0))


def machine_rows(plan: PlanView) -> list[MachineRow]:
    return [_machine_row(plan, load) for load in plan.solution.machines]


def _order_row(plan: PlanView, position: int, planned: OrderPlan) -> OrderRow:
    order, batches, clock = plan.orders[planned.order], planned.batches, plan.clock
    due = clock.date_of(order, "due")

    def date(instant: int | None, *, ending: bool = False) -> Cell:
        return Cell() if instant is None else Cell(clock.text(instant, ending=ending), instant)

    return OrderRow(
        position=position,
        id=planned.order,
        product=order.product,
        quantity=Cell(number(order.quantity), order.quantity),
        batches=Cell(sizes(batch.size for batch in batches) or "none", len(batches)),
        start=date(clock.milliseconds(min(batch.start for batch in batches)) if batches else None),
        ready=date(clock.milliseconds(planned.ready) if batches else None, ending=True),
        due=date(due, ending=True),
        lateness=Cell(plan.figures.duration(planned.lateness), planned.lateness)
        if batches and due is not None
        else Cell(),
        cost=planned.cost.total,
    )


def _machine_row(plan: PlanView, load: MachineUsage) -> MachineRow:
    def work(time: float) -> Cell:
        """In hours where there are dates: "3 d" of work would pass for three working days."""
        if plan.figures.start:
            return Cell(f"{plan.clock.milliseconds(time) / 3_600_000:,.1f} h", time)
        return Cell(plan.figures.duration(time), time)

    full = max(load.open_time, load.setup_time + load.run_time) or 1
    return MachineRow(
        load=load,
        kind=plan.machine_kind(load.machine),
        setup_time=work(load.setup_time),
        run_time=work(load.run_time),
        open_time=work(load.open_time),
        running=load.run_time / full,
        setting_up=load.setup_time / full,
    )
