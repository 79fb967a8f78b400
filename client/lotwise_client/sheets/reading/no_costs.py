"""A problem with no costs and no objective: nothing speaks against a batch, so their number needs a cap."""

import math

from google.protobuf.message import Message

from lotwise.v1 import problem_pb2 as pb
from lotwise_client.sheets import layout
from lotwise_client.sheets.values.kinds import Measure

MOST_BATCHES = 3


def has_costs(problem: pb.Problem) -> bool:
    for sheet in layout.SHEETS:
        entries: list[Message] = [problem]
        for level in sheet.levels:
            entries = [child for entry in entries for child in level.entries(entry)]
            money = [column for column in level.columns if column.kind.measure in (Measure.MONEY, Measure.RATE)]
            if any(getattr(*column.holder(entry)) > 0 for column in money for entry in entries):
                return True
    return False


def cap_batches(problem: pb.Problem) -> str:
    """Caps each order that has no cap or sizes of its own, and gives the note that says so."""
    loads = {machine.id: machine.max_load or math.inf for machine in problem.machines}
    products = {product.id: (product, _room(product, loads)) for product in problem.products}
    raised = False
    for order in problem.orders:
        if order.product in products:
            product, room = products[order.product]
            batching = pb.Batching()
            batching.MergeFrom(product.batching)
            batching.MergeFrom(order.batching)
            if not batching.HasField("max_count") and not batching.sizes:
                enough = _enough_batches(order.quantity, batching, room)
                raised |= enough is None or enough > MOST_BATCHES
                if enough is not None:
                    order.batching.max_count = max(MOST_BATCHES, enough)
    has_due = any(order.WhichOneof("due_time") for order in problem.orders)
    aim = "lateness comes first and flow time second" if has_due else "with no due dates the aim is to finish early"
    return (
        f"There are no costs, so {aim}, and an order is split into three batches at most"
        f"{', unless its size limits call for more' if raised else ''}. To have batches sized by cost, add "
        '"WIP holding (per day)" and "Finished holding (per day)" to Products, and "Setup cost" to Routing or '
        '"Pallet cost" to Products.'
    )


def _room(product: pb.Product, loads: dict[str, float]) -> float:
    """The most parts that fit the roomiest machine of every operation."""
    roomiest = [
        max((loads.get(mode.machine, math.inf) for mode in step.modes), default=0) for step in product.operations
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
