"""With no costs and no objective, nothing speaks against a batch or a setup. So they get a cap and a price."""

import math
from collections import defaultdict
from statistics import fmean

from google.protobuf.message import Message

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.presentation.figures import WEIGHTED_FLOW, number
from lotwise_client.sheets import layout
from lotwise_client.sheets.reading.quantities import largest_lots, parts_started
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import Clock
from lotwise_client.sheets.values.kinds import Measure

MOST_BATCHES = 3
SETUP_WEIGHT = 24  # an hour of setup against a day of an order's flow time


def has_costs(problem: pb.Problem) -> bool:
    for sheet in layout.SHEETS:
        entries: list[Message] = [problem]
        for level in sheet.levels:
            entries = [child for entry in entries for child in level.entries(entry)]
            money = [column for column in level.columns if column.kind.measure in (Measure.MONEY, Measure.RATE)]
            if any(getattr(*column.holder(entry)) > 0 for column in money for entry in entries):
                return True
    return False


def set_default_objective(problem: pb.Problem, plan: Solution, weight: float | None, clock: Clock) -> list[str]:
    """Returns the notes that say what was assumed. `weight` is the setting "Setup weight"."""
    lots = largest_lots(problem, plan)
    notes = [_cap_batches(problem, lots)]
    if not _has_due_dates(problem) or not _has_setups(problem):
        return notes  # under makespan, a setup is paid only where it finishes the plan sooner
    if weight is None and (lots or problem.people or any(machine.work_centre for machine in problem.machines)):
        weight = SETUP_WEIGHT  # any other workbook must open as it did in 1.0.0
    if weight:
        _price_setups(problem, weight, clock)
        notes.append(
            f"So that no long setup is paid for a few parts, an hour of setup counts as {number(weight)} hours of an "
            f"order's flow time. Costs in {problem.currency} are that sum, and not money. The setting "
            '"Setup weight" changes this, and 0 turns it off.'
        )
    elif weight is None:
        notes[0] += f' To spare long setups without costs, give the setting "Setup weight", such as {SETUP_WEIGHT}.'
    return notes


def _has_due_dates(problem: pb.Problem) -> bool:
    return any(each.WhichOneof("due_time") for listed in (problem.orders, problem.demands) for each in listed)


def _has_setups(problem: pb.Problem) -> bool:
    modes = (mode for product in problem.products for step in product.operations for mode in step.modes)
    changeovers = (each for machine in problem.machines for each in machine.changeovers)
    return any(mode.setup_time or mode.minor_setup_time for mode in modes) or any(each.time for each in changeovers)


def _price_setups(problem: pb.Problem, weight: float, clock: Clock) -> None:
    """Holding a part costs 1 for each unit of time, so the total cost is the flow time plus the price of setups.

    A setup costs `weight` times its length for each part of an average order: the product's, or the plant's if that is
    larger. A small batch that needs no setup of its own stays free, and a short search may leave a setup that does not
    pay.
    """
    quantities = defaultdict(list)
    for order in problem.orders:
        quantities[order.product].append(max(0, order.quantity))
    least = {product.id: max(1, product.min_lot) for product in problem.products}
    for demand in (each for each in problem.demands if each.item in least):
        quantities[demand.item].append(max(least[demand.item], round(demand.quantity)))
    usual = fmean([quantity for own in quantities.values() for quantity in own] or [1])
    problem.currency = WEIGHTED_FLOW + units.BY_SECONDS[clock.time_unit].symbol
    for product in problem.products:
        product.holding.wip = product.holding.finished = clock.rate_unit / clock.time_unit
        # A setup for a product with small orders takes the machine from all others just the same.
        price = weight * round(max(usual, product.min_lot, fmean(quantities.get(product.id, [0]))))
        for mode in (mode for step in product.operations for mode in step.modes):
            mode.setup_cost = price * max(0, mode.setup_time)
            mode.minor_setup_cost = price * max(0, mode.minor_setup_time)
    for changeover in (each for machine in problem.machines for each in machine.changeovers):
        changeover.cost = weight * round(usual) * max(0, changeover.time)


def _cap_batches(problem: pb.Problem, lots: dict[str, int]) -> str:
    """Caps each order that has no cap or sizes of its own, and gives the note that says so.

    Planned orders have only their product's batching, so a product in `lots` gets a cap that suits so many parts.
    """
    loads: dict[tuple[str, str], float] = {}  # by what a mode names: a machine, or a centre
    for machine in problem.machines:
        for named in ((machine.id, ""), ("", machine.work_centre)):
            loads[named] = max(loads.get(named, 0), machine.max_load or math.inf)
    products = {product.id: (product, _room(product, loads)) for product in problem.products}
    raised = False
    for order in problem.orders:
        if order.product in products:
            product, room = products[order.product]
            batching = pb.Batching()
            batching.MergeFrom(product.batching)
            batching.MergeFrom(order.batching)
            if not batching.HasField("max_count") and not batching.sizes:
                enough = _enough_batches(parts_started(product, order.quantity), batching, room)
                raised |= enough is None or enough > MOST_BATCHES
                if enough is not None or order.product in lots:
                    order.batching.max_count = 0 if enough is None else max(MOST_BATCHES, enough)
    for name, lot in lots.items():
        product, room = products[name]
        if not product.batching.HasField("max_count") and not product.batching.sizes:
            enough = _enough_batches(lot, product.batching, room)
            raised |= enough is None or enough > MOST_BATCHES
            if enough is not None:
                product.batching.max_count = max(MOST_BATCHES, enough)
    has_due = _has_due_dates(problem)
    aim = "lateness comes first and flow time second" if has_due else "with no due dates the aim is to finish early"
    return (
        f"There are no costs, so {aim}, and an order is split into three batches at most"
        f"{', unless its size limits call for more' if raised else ''}. To have batches sized by cost, add "
        '"WIP holding (per day)" and "Finished holding (per day)" to Products, and "Setup cost" to Routing or '
        '"Pallet cost" to Products.'
    )


def _room(product: pb.Product, loads: dict[tuple[str, str], float]) -> float:
    """The most parts that fit the roomiest machine of every operation."""
    roomiest = [
        max((loads.get((mode.machine, mode.work_centre), math.inf) for mode in step.modes), default=0)
        for step in product.operations
    ]
    return min(roomiest, default=math.inf) / (product.unit_space or 1)


def _enough_batches(quantity: int, batching: pb.Batching, room: float) -> int | None:
    """A count that leaves the order a valid split if it has any. None where only the solver can tell."""
    largest = min(batching.max_size or math.inf, room)
    if quantity <= largest:
        return 1
    if largest < max(1, batching.multiple_of) or (batching.min_size and (batching.multiple_of or batching.equal_sizes)):
        return None
    full = int(largest) - int(largest) % max(1, batching.multiple_of)
    return math.ceil(quantity / full)
