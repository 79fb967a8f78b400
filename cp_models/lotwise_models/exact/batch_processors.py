"""A line of batch processors: runs take as long however full they are, so the best sizes are known without a search.

Take any schedule, and move parts from each order's earlier batches into its later ones until those are full. No run
gets longer, and parts start later. A batch that ends up empty goes, with its setups. So some best schedule has full
batches but for each order's first, and what is proved for those sizes holds for all.
"""

from dataclasses import replace

from lotwise_models.exact.budget import Stop
from lotwise_models.instance import Instance, Objective, Operation, Order
from lotwise_models.race import Race
from lotwise_models.splits import largest_size

_MOST_STEPS = 120  # beyond this CP-SAT proves nothing, even with the sizes known


def applies(instance: Instance) -> bool:
    """Whether the argument above holds, some sizes are free, and the result is small enough to be proved."""
    if len(instance.orders) > _MOST_STEPS or instance.not_before or instance.resources:
        return False
    if not all(_fills_up(instance, order) for order in instance.orders):
        return False
    steps = sum(-(-order.quantity // largest_size(order)) * len(order.product.operations) for order in instance.orders)
    return steps <= _MOST_STEPS and any(order.sizing.max_count > 1 for order in instance.orders)


def _fills_up(instance: Instance, order: Order) -> bool:
    sizing, holding = order.sizing, order.product.holding
    if order.pins or order.ship_each_batch or sizing.sizes or sizing.min_size > 1 or sizing.multiple_of > 1:
        return False
    if instance.objective is Objective.TOTAL_COST and not holding.raw <= holding.wip <= holding.finished:
        return False
    if not all(_takes_a_fixed_time(instance, operation) for operation in order.product.operations):
        return False
    return largest_size(order) * sizing.max_count >= order.quantity and not order.components


def _takes_a_fixed_time(instance: Instance, operation: Operation) -> bool:
    mode = operation.modes[0]
    machine = instance.machines[mode.machine]
    if len(operation.modes) > 1 or mode.unit_time or operation.inspection:
        return False
    return machine.setup_every_batch and not (machine.changeovers or machine.shared_loads or machine.unlimited)


def with_full_batches(instance: Instance) -> Instance:
    orders = []
    for order in instance.orders:
        largest = largest_size(order)
        full, rest = divmod(order.quantity, largest)
        sizes = (rest,) * (rest > 0) + (largest,) * full
        orders.append(replace(order, sizing=replace(order.sizing, sizes=sizes)))
    return replace(instance, orders=tuple(orders))


def solve_with_full_batches(race: Race, stop: Stop) -> None:
    from lotwise_models.cpsat.search import search_whole  # slow to import, and no other exact method needs it

    sized = Race(with_full_batches(race.instance), race.remaining, seed=race.seed, cancelled=stop)
    search_whole(sized, sized.remaining, race.workers)
    if sized.infeasible:
        race.prove_infeasible()
    if (best := sized.best) is not None:
        race.offer(best.schedule, "exact", on_tie=True)
        race.prove_firm_lateness(sized.least_firm_lateness)
        if (bound := sized.bound_for(best.rank)) is not None:
            race.prove_bound(bound, best.rank.firm_lateness)
