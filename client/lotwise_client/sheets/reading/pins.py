"""Gives a batch that the sheet Pins moves the size that it has in the plan."""

import math

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.values.context import show


def keep_batches_whole(problem: Problem, plan: Solution, findings: Findings) -> None:
    """A planner who pins a batch means all its parts. Left free, a search would pin one part and move the rest."""
    plans, held = {each.order: each for each in plan.orders}, []
    rooms = {machine.id: machine.max_load or math.inf for machine in problem.machines}
    spaces = {product.id: product.unit_space or 1 for product in problem.products}
    for order in problem.orders:
        batches = plans[order.id].batches if order.pins and order.id in plans else []
        if sum(batch.size for batch in batches) != order.quantity:
            continue
        sized = {each.batch for each in order.pins if each.size} | {each.batch for each in order.progress if each.size}
        sizes = {batch.id: batch.size for batch in batches if batch.id not in sized}
        for pin in order.pins:  # a machine may have no room for the whole batch
            if sizes.get(pin.batch, 0) * spaces.get(order.product, 1) > rooms.get(pin.machine, math.inf):
                del sizes[pin.batch]
        for pin in order.pins:
            if (pin.machine or pin.WhichOneof("start_time")) and pin.batch in sizes:
                pin.size = sizes.pop(pin.batch)
                held.append(f"{show(pin.batch)} ({pin.size:,})")
    if held:
        findings.note(
            "Pins", f"These have no Quantity, so they keep the size that they have in the plan: {listing(held)}."
        )
