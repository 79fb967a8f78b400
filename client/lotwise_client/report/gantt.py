"""The data of the Gantt chart, as scripts/model.js reads it. Times are milliseconds from time 0."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lotwise.v1 import solution_pb2 as pb
from lotwise_client.presentation.duties import name_of
from lotwise_client.presentation.figures import money
from lotwise_client.presentation.labels import OrderTexts, description_of
from lotwise_client.presentation.pegging import PeggedDemand, source_of
from lotwise_client.presentation.run_status import RunStatus
from lotwise_client.report.plan import PlanView

Json = dict[str, Any]


@dataclass
class _Places:
    """The data lists each of these once, and refers to it by its place in that list."""

    machines: dict[str, int]
    people: dict[str, int]
    operations: dict[str, int] = field(default_factory=dict)
    skills: dict[str, int] = field(default_factory=dict)
    closures: dict[tuple[int, ...], int] = field(default_factory=dict)  # machines on one calendar share an entry


def chart_data(plan: PlanView) -> Json | None:
    solution = plan.solution
    if not any(order.batches for order in solution.orders):
        return None
    places = _Places(
        machines={load.machine: position for position, load in enumerate(solution.machines)},
        people={load.person: position for position, load in enumerate(solution.people)},
    )
    texts, statuses = OrderTexts(plan.problem, solution), RunStatus(solution)
    has_begun = any(step.begun for order in solution.orders for batch in order.batches for step in batch.steps)
    orders = [
        _order(plan, order, places)
        | _texts(texts, order)
        | (_statuses(plan, statuses, order) if solution.now or plan.is_replan or has_begun else {})
        for order in solution.orders
    ]
    machine_rows = [_machine(plan, load, places.closures) for load in solution.machines]
    labels = {load.person: load.labels for load in solution.people}
    return {
        "name": plan.problem.name,
        "isReplan": plan.is_replan,
        **_time_axis(plan, orders),
        "machines": machine_rows,
        "closures": list(places.closures),
        "operations": list(places.operations),
        "tasks": [
            [product.product, each.operation, text]
            for product in solution.products
            for each in product.operations
            if (text := texts.operation(product.product, each.operation))
        ],
        "people": [name_of(person, labels.get(person, {})) for person in places.people],
        "skills": list(places.skills),
        "orders": orders,
        "demands": [_demand(plan, row) for row in plan.pegging.demands],
        "pegs": [_peg(plan, peg) for peg in solution.pegs],
        "violations": [[each.batch, each.operation, each.message] for each in solution.violations if each.batch],
    }


def _time_axis(plan: PlanView, orders: list[Json]) -> Json:
    solution, clock = plan.solution, plan.clock
    work = [clock.milliseconds(time) for time in _work_bounds(solution)]
    dates = [order[name] for order in orders for name in ("release", "due", "deadline") if order[name] is not None]
    dates += [clock.milliseconds(row.due) for row in plan.pegging.demands if row.due is not None]
    now = clock.milliseconds(solution.now) if solution.now or solution.frozen_until or plan.is_replan else None
    work += [] if now is None else [now]
    first, last = min(work + dates), max(work + dates)
    margin = last - first  # the chart can be panned a little past its ends
    return {
        "clock": {
            "epoch": clock.epoch,
            "offsets": clock.offsets(first - margin, last + margin),
            "unit": clock.unit,
            "unitName": plan.figures.unit,
        },
        "work": [min(work), max(work)],
        "extent": [first, last],
        "now": now,
        "frozenUntil": clock.milliseconds(solution.frozen_until),
    }


def _work_bounds(solution: pb.Solution) -> Iterator[float]:
    """From every step, because a broken plan's may lie outside their batch."""
    for order in solution.orders:
        for batch in order.batches:
            times = [time for step in batch.steps for time in (step.setup_start, step.start, step.end)]
            yield min([batch.start, batch.end, *times])
            yield max([batch.start, batch.end, *times])


def _machine(plan: PlanView, load: pb.MachineUsage, closures: dict[tuple[int, ...], int]) -> Json:
    closed = tuple(plan.clock.milliseconds(time) for span in load.closed for time in (span.start, span.end))
    return {
        "id": load.machine,
        "description": description_of(load.labels),
        "kind": plan.machine_kind(load.machine),
        "blocking": plan.machines[load.machine].blocking,
        "closed": closures.setdefault(closed, len(closures)),
        "labels": sorted(load.labels.items()),
    }


def _demand(plan: PlanView, row: PeggedDemand) -> list[Any]:
    demand, ms = row.plan, plan.clock.milliseconds
    times = None if row.due is None else ms(row.due), ms(demand.ready) if row.is_met else None, ms(demand.lateness)
    amount = plan.pegging.amount(demand.quantity, demand.item)
    return [demand.demand, demand.item, amount, *times, sorted(demand.labels.items())]


def _peg(plan: PlanView, peg: pb.Peg) -> list[Any]:
    """Its source is an order's place, or else a name."""
    orders, ms = plan.order_positions, plan.clock.milliseconds
    source = orders[peg.from_order] if peg.from_order else source_of(peg)
    takers = (orders[peg.to_order], None) if peg.to_order else (None, plan.demand_positions[peg.demand])
    amount = plan.pegging.amount(peg.quantity, peg.item)
    return [peg.item, amount, source, *takers, ms(peg.available), ms(peg.needed), int(peg.holds_up)]


def _texts(labels: OrderTexts, planned: pb.OrderPlan) -> Json:
    texts = {"description": labels.description(planned.order), "customer": labels.customer(planned.order)}
    return {name: text for name, text in texts.items() if text}


def _statuses(plan: PlanView, statuses: RunStatus, planned: pb.OrderPlan) -> Json:
    """Lists each run that has a status by its batch's and its own place. One that moved says from where."""
    rows = []
    for number, batch in enumerate(planned.batches):
        for stage, step in enumerate(batch.steps):
            if status := statuses.of(planned.order, batch, step):
                move = statuses.move_of(planned.order, batch, step)
                was = [move.old_machine, plan.clock.milliseconds(move.old_time)] if move else []
                rows.append([number, stage, status, *was])
    return {"statuses": rows}


def _netting(plan: PlanView, planned: pb.OrderPlan) -> Json:
    """What only an order for stock, or one with scrap, has."""
    if not planned.quantity:
        return {}
    return {
        "kind": plan.pegging.kind(planned),
        "started": sum(batch.size for batch in planned.batches),
        "taken": planned.taken,
        "needDate": plan.clock.milliseconds(planned.need_date) if planned.HasField("need_date") else None,
    }


def _order(plan: PlanView, planned: pb.OrderPlan, places: _Places) -> Json:
    machines, operations, people, skills = places.machines, places.operations, places.people, places.skills
    order, clock = plan.orders[planned.order], plan.clock
    ms = clock.milliseconds
    is_priced = planned.cost.total and plan.figures.shows_costs

    def assignment_row(each: pb.Assignment) -> list[float]:
        who = people.setdefault(each.person, len(people)), skills.setdefault(each.skill, len(skills))
        return [*who, ms(each.start), ms(each.end), each.share]

    def step_row(step: pb.Step) -> list[Any]:
        operation = operations.setdefault(step.operation, len(operations))
        row = [operation, machines[step.machine], *map(ms, (step.setup_start, step.start, step.end, step.leave))]
        sample: list[Any] = [step.sample.size, ms(step.sample.processing_end)] if step.HasField("sample") else []
        if not (people and (step.staff or step.HasField("setup_end"))):
            return [*row, step.load, *sample]
        setup_end = ms(step.setup_end if step.HasField("setup_end") else step.start)
        return [*row, step.load, *(sample or [None, None]), setup_end, list(map(assignment_row, step.staff))]

    return {
        "id": planned.order,
        "product": order.product,
        "quantity": order.quantity,
        **_netting(plan, planned),
        "release": clock.date_of(order, "release"),
        "due": clock.date_of(order, "due"),
        "deadline": clock.date_of(order, "deadline"),
        "ready": ms(planned.ready),
        "lateness": ms(planned.lateness),
        "safetyUsed": ms(plan.figures.safety_used(order, planned)),
        "cost": f"{money(planned.cost.total)} {plan.figures.currency}".rstrip() if is_priced else "",
        "components": [plan.order_positions[each.order] for each in order.after if each.order in plan.order_positions],
        "labels": sorted(planned.labels.items()),
        "batches": [
            [batch.id, batch.size, ms(batch.start), ms(batch.end), [step_row(step) for step in batch.steps]]
            for batch in planned.batches
        ],
    }
