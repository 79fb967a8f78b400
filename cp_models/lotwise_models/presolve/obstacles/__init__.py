"""Finds obstacles: quick proofs that some order cannot be made. Finding none proves nothing.

Each proof follows one batch that every split has (see `SplitBounds`), and holds only if all machines of an operation
are ruled out. In a replan that batch is made of parts in the store, or else it has begun or is pinned.
"""

from collections.abc import Iterator
from itertools import islice

from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.instance import Instance
from lotwise_models.presolve.earliest_times import earliest_times
from lotwise_models.presolve.obstacles.batches import no_split, stuck_batch
from lotwise_models.presolve.obstacles.obstacle import Obstacle
from lotwise_models.presolve.obstacles.routes import Routes
from lotwise_models.presolve.obstacles.timing import closing_overloads, out_of_time
from lotwise_models.presolve.past import in_store
from lotwise_models.presolve.staff import open_times_of
from lotwise_models.presolve.whole_links import with_whole_links
from lotwise_models.presolve.workload import split_bounds
from lotwise_models.wording import quote

_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
MOST_OBSTACLES = 50


def find_obstacles(instance: Instance) -> list[Fault]:
    """Returns the obstacles as warnings. Any one of them proves the instance infeasible."""
    return [warning for _, warning in islice(obstacles_by_order(instance), MOST_OBSTACLES)]


def obstacles_by_order(instance: Instance) -> Iterator[tuple[int, Fault]]:
    """Yields each obstacle as a warning, with the position of its order."""
    for position, obstacle in _obstacles(instance) if features_of(instance) in _SUPPORTED else ():
        order = instance.orders[position]
        field = order.origin or f"orders[{position}]{obstacle.field}"
        message = f"Order {quote(order.id)} cannot be made: {obstacle.text}."
        yield position, Fault(code=obstacle.code, severity=SEVERITY_WARNING, field=field, message=message)


def _obstacles(instance: Instance) -> Iterator[tuple[int, Obstacle]]:
    all_bounds = [split_bounds(order) for order in instance.orders]
    earliest_by_pin = [[earliest_times(instance, order, pin) for pin in order.pins] for order in instance.orders]
    routes, found = Routes(instance), False
    for position, (order, bounds) in enumerate(zip(instance.orders, all_bounds, strict=True)):
        obstacle = None if bounds else no_split(instance, in_store(order))
        if bounds and bounds.size:
            obstacle = routes.obstacle(in_store(order).product, bounds.size)
        if obstacle := obstacle or stuck_batch(instance, order, earliest_by_pin[position]):
            found = True
            yield position, obstacle
    products = {order.product for order in instance.orders}
    closing = any(each.closes_for_good is not None for one in products for each in open_times_of(instance, one))
    if not found and (closing or any(order.demand.deadline is not None for order in instance.orders)):
        late = list(out_of_time(with_whole_links(instance), all_bounds, earliest_by_pin))
        yield from late or closing_overloads(instance, all_bounds)
