"""Finds the field of the problem that rules out a number of batches for an order, so that no search is needed."""

from dataclasses import replace

from lotwise.v1.explanation_pb2 import WhatIf
from lotwise_models.analysis.explain.formatting import PlanFormatter, counted
from lotwise_models.instance import Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import even_split, largest_size


def open_count(order: Order, count: int) -> int:
    """Returns how many of `count` batches have not begun."""
    return count - order.begun_batches


def binding_limit(fmt: PlanFormatter, order: Order, count: int) -> WhatIf | None:
    """Returns the limit that forbids `count` batches, begun ones included, or None if the count is allowed."""
    rest, batches = open_part(order), open_count(order, count)
    if count < len(order.pins):
        return _pin_limit(order)
    if not rest.quantity:
        return WhatIf(limit="progress", message="all its parts have left the store")
    parts = counted(rest.quantity, "part") + (" still in the store" if batches < count else "")
    if not 1 <= batches <= rest.quantity:
        reason = f"a single batch already holds its {parts}" if batches < 1 else f"it has only {parts}"
        return WhatIf(limit="quantity" if batches == count else "progress", message=reason)
    if even_split(rest, batches):
        return None
    return _batching_limit(fmt, rest, batches, f"its {parts} in {counted(batches, 'batch')}")


def _pin_limit(order: Order) -> WhatIf:
    """Returns why the order's last batch cannot be dropped."""
    last = order.pins[-1]
    if last.begun:
        return WhatIf(limit="progress", message="its last batch has begun")
    if any(step.frozen for step in last.steps):
        return WhatIf(limit="frozen_until", message="its last batch is frozen")
    return WhatIf(limit="pins", message="its last batch is pinned")


def _batching_limit(fmt: PlanFormatter, order: Order, count: int, split: str) -> WhatIf:
    """Returns the first batching rule that forbids `count` batches, given that no split has so many."""
    sizing, largest = order.sizing, largest_size(order)
    if sizing.sizes:
        return WhatIf(limit="sizes", message="its sizes are given")
    if count > sizing.max_count:
        return WhatIf(limit="max_count", message="it has as many as its max_count allows")
    if count * sizing.min_size > order.quantity:
        return WhatIf(limit="min_size", message=f"{split} would fall below its min_size of {sizing.min_size:,}")
    if count * sizing.max_size < order.quantity:
        return WhatIf(limit="max_size", message=f"{split} would pass its max_size of {sizing.max_size:,}")
    if count * largest < order.quantity:
        machine = _tightest_machine(order, largest)
        message = f"{split} would pass the max_load of {fmt.machine(machine)}, which holds {largest:,} of them"
        return WhatIf(limit="max_load", machine=fmt.instance.machines[machine].id, message=message)
    sizes = f"with sizes from {sizing.min_size:,} to {largest:,}"
    if sizing.equal_sizes and even_split(replace(order, sizing=replace(sizing, equal_sizes=False)), count):
        return WhatIf(limit="equal_sizes", message=f"{split}, {sizes}, cannot have equal_sizes")
    return WhatIf(limit="multiple_of", message=f"{split}, {sizes}, cannot keep to multiple_of {sizing.multiple_of:,}")


def _tightest_machine(order: Order, largest: int) -> int:
    """Returns the machine that limits the batch size to `largest`: the biggest one of the tightest operation."""
    for operation in order.product.operations:
        biggest = max(operation.modes, key=lambda mode: order.quantity if mode.max_size is None else mode.max_size)
        if biggest.max_size == largest:
            break
    return biggest.machine
