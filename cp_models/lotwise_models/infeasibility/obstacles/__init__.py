"""Quick proofs that no schedule exists. Finding none proves nothing.

Each proof follows one batch that every split has (see `Demand`), and fails only when all its machines do.
In a replan that is one of the parts in the store, or else a batch that has begun or is pinned.
"""

from collections.abc import Iterator
from itertools import islice

from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise_models.infeasibility.obstacles.batches import no_split, stuck_batch
from lotwise_models.infeasibility.obstacles.obstacle import Obstacle
from lotwise_models.infeasibility.obstacles.routes import Routes
from lotwise_models.infeasibility.obstacles.timing import closing_overloads, out_of_time
from lotwise_models.instance import Instance
from lotwise_models.presolve.course import course_of
from lotwise_models.presolve.past import in_store
from lotwise_models.presolve.workload import demand_of
from lotwise_models.wording import quote

MOST_OBSTACLES = 50


def find_obstacles(instance: Instance) -> list[Fault]:
    """Warnings, any one of which proves the instance infeasible."""
    return [
        Fault(
            code=obstacle.code,
            severity=SEVERITY_WARNING,
            field=f"orders[{order}]{obstacle.field}",
            message=f"Order {quote(instance.orders[order].id)} cannot be made: {obstacle.text}.",
        )
        for order, obstacle in islice(_obstacles(instance), MOST_OBSTACLES)
    ]


def _obstacles(instance: Instance) -> Iterator[tuple[int, Obstacle]]:
    demands = [demand_of(order) for order in instance.orders]
    courses = [[course_of(instance, order, pin) for pin in order.pins] for order in instance.orders]
    routes, found = Routes(instance), False
    for position, (order, demand) in enumerate(zip(instance.orders, demands, strict=True)):
        obstacle = None if demand else no_split(instance, in_store(order))
        if demand and demand.size:
            obstacle = routes.obstacle(in_store(order).product, demand.size)
        if obstacle := obstacle or stuck_batch(instance, order, courses[position]):
            found = True
            yield position, obstacle
    closing = any(machine.open_time.closes_for_good is not None for machine in instance.machines)
    if not found and (closing or any(order.deadline is not None for order in instance.orders)):
        yield from list(out_of_time(instance, demands, courses)) or closing_overloads(instance, demands)
