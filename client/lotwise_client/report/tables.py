"""The rows of the tables of costs, orders, machines, skills and people."""

from collections import Counter
from functools import partial
from typing import NamedTuple

from lotwise.v1.solution_pb2 import MachineUsage, OrderPlan, PersonUsage, SkillUsage
from lotwise_client.presentation.duties import name_of
from lotwise_client.presentation.figures import number, sizes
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
    kind: str
    product: str
    quantity: Cell
    batches: Cell
    start: Cell
    ready: Cell
    need_date: Cell
    due: Cell
    lateness: Cell
    safety_used: Cell
    cost: float


class MachineRow(NamedTuple):
    load: MachineUsage
    kind: str
    setup_time: Cell
    run_time: Cell
    open_time: Cell
    running: float  # the lengths of the two bars, from 0 to 1 together
    setting_up: float


class StaffRow(NamedTuple):
    name: str
    about: Cell  # a skill's number of people, or a person's skills
    work_time: Cell
    duty_time: Cell
    utilisation: float


def date_cell(plan: PlanView, instant: int | None, *, ending: bool = False) -> Cell:
    return Cell() if instant is None else Cell(plan.clock.text(instant, ending=ending), instant)


def cost_rows(plan: PlanView) -> list[CostRow]:
    cost = plan.solution.cost
    amounts = plan.figures.cost_amounts(cost).items() if cost.total else ()
    return sorted(
        (CostRow(title, amount, amount / cost.total) for title, amount in amounts), key=lambda row: -row.amount
    )


def order_rows(plan: PlanView) -> list[OrderRow]:
    """Late orders come first, the latest at the top."""
    rows = [_order_row(plan, position, planned) for position, planned in enumerate(plan.solution.orders)]
    return sorted(rows, key=lambda row: -(row.lateness.value or 0))


def machine_rows(plan: PlanView) -> list[MachineRow]:
    return [_machine_row(plan, load) for load in plan.solution.machines]


def skill_rows(plan: PlanView) -> list[StaffRow]:
    people = Counter(skill for person in plan.problem.people for skill in set(person.skills))
    return [
        _staff_row(plan, load.skill, Cell(number(people[load.skill]), people[load.skill]), load)
        for load in plan.solution.skills
    ]


def person_rows(plan: PlanView) -> list[StaffRow]:
    skills = {person.id: ", ".join(person.skills) for person in plan.problem.people}
    return [
        _staff_row(plan, name_of(load.person, load.labels), Cell(skills.get(load.person, "")), load)
        for load in plan.solution.people
    ]


def _staff_row(plan: PlanView, name: str, about: Cell, load: SkillUsage | PersonUsage) -> StaffRow:
    return StaffRow(name, about, _work(plan, load.work_time), _work(plan, load.duty_time), load.utilisation)


def _work(plan: PlanView, time: float) -> Cell:
    return Cell(plan.figures.work(time), time)


def _order_row(plan: PlanView, position: int, planned: OrderPlan) -> OrderRow:
    order, batches, clock = plan.orders[planned.order], planned.batches, plan.clock
    due = clock.date_of(order, "due")
    safety_used = plan.figures.safety_used(order, planned)
    date = partial(date_cell, plan)
    return OrderRow(
        position=position,
        id=planned.order,
        kind=plan.pegging.kind(planned),
        product=order.product,
        quantity=Cell(number(order.quantity), order.quantity),
        batches=Cell(sizes(batch.size for batch in batches) or "none", len(batches)),
        start=date(clock.milliseconds(min(batch.start for batch in batches)) if batches else None),
        ready=date(clock.milliseconds(planned.ready) if batches else None, ending=True),
        need_date=date(clock.milliseconds(planned.need_date) if planned.HasField("need_date") else None, ending=True),
        due=date(due, ending=True),
        lateness=Cell(plan.figures.duration(planned.lateness), planned.lateness)
        if batches and due is not None
        else Cell(),
        safety_used=Cell(plan.figures.duration(safety_used), safety_used) if safety_used else Cell(),
        cost=planned.cost.total,
    )


def _machine_row(plan: PlanView, load: MachineUsage) -> MachineRow:
    full = max(load.open_time, load.setup_time + load.run_time) or 1
    return MachineRow(
        load=load,
        kind=plan.machine_kind(load.machine),
        setup_time=_work(plan, load.setup_time),
        run_time=_work(plan, load.run_time),
        open_time=_work(plan, load.open_time),
        running=load.run_time / full,
        setting_up=load.setup_time / full,
    )
