"""Short ways to write the small problems of these tests."""

from dataclasses import replace

from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.search import search_whole
from lotwise_models.instance import MachineState, Present
from tests.support.cases import instance

MINUTE = 60_000


def line(*modes, order=None, product=None, machine=None, **problem):
    """One order on a line with a machine of its own for each mode."""
    operations = [{"id": f"op{n}", "modes": [{"machine": f"m{n}"} | mode]} for n, mode in enumerate(modes)]
    return {
        "machines": [{"id": f"m{n}"} | (machine or {}) for n in range(len(modes))],
        "products": [{"id": "part", "operations": operations} | (product or {})],
        "orders": [{"id": "o1", "product": "part", "quantity": 1} | (order or {})],
    } | problem


def with_pins(plain, pins, now=0):
    """An instance with no past, and these pins for each order."""
    orders = tuple(replace(order, pins=own) for order, own in zip(plain.orders, pins, strict=True))
    idle = tuple(MachineState(0, machine.initial_family, 0) for machine in plain.machines)
    return replace(plain, orders=orders, present=Present(now, idle))


def solved(problem, seconds=60):
    context = SearchContext(instance(problem) if isinstance(problem, dict) else problem, 600)
    search_whole(context, seconds, 1)
    assert context.rejected == []
    return context
