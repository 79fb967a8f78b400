"""Gives a batch that the sheet Pins moves the size that it has in the plan."""

import math

from lotwise.v1.problem_pb2 import Order, Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.values.context import show


def keep_batches_whole(problem: Problem, plan: Solution, findings: Findings) -> None:
    """A planner who pins a batch means all its parts. Left free, a search would pin one part and move the rest."""
    rooms = {machine.id: machine.max_load or math.inf for machine in problem.machines}
    spaces = {product.id: product.unit_space or 1 for product in problem.products}
    wanted = {order.id: order.quantity for order in problem.orders}
    holders: list[Order | Problem] = [*problem.orders, problem]
    pins = [pin for holder in holders for pin in holder.pins]
    reports = [report for holder in holders for report in holder.progress]
    sized = {each.batch for each in pins if each.size} | {each.batch for each in reports if each.size}
    sizes, space_of = dict[str, int](), dict[str, float]()
    for order in plan.orders if pins else ():
        quantity = order.quantity or sum(batch.size for batch in order.batches)
        is_unchanged = quantity == wanted[order.order] if order.order in wanted else order.planned
        if is_unchanged:
            sizes |= {batch.id: batch.size for batch in order.batches if batch.id not in sized}
            space_of |= {batch.id: spaces.get(order.product, 1) for batch in order.batches}
    for pin in pins:  # a machine may have no room for the whole batch
        if pin.batch in sizes and sizes[pin.batch] * space_of[pin.batch] > rooms.get(pin.machine, math.inf):
            del sizes[pin.batch]
    held = []
    for pin in pins:
        if (pin.machine or pin.WhichOneof("start_time")) and pin.batch in sizes:
            pin.size = sizes.pop(pin.batch)
            held.append(f"{show(pin.batch)} ({pin.size:,})")
    if held:
        findings.note(
            "Pins", f"These have no Quantity, so they keep the size that they have in the plan: {listing(held)}."
        )
