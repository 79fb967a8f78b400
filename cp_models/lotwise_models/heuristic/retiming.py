"""Sets up workers for a schedule that exists."""

from lotwise_models.context import SearchContext
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.construction import horizons
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.kernel_cache import loaded_kernel
from lotwise_models.heuristic.passes import BOTH, waiting_pays
from lotwise_models.heuristic.tables import Tables, build_tables
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import count_range
from lotwise_models.schedule import Schedule

INTERPRETED_BATCHES = 1_000  # tidying more without the compiled kernel would overrun the time limit
LATE_BATCHES = 10_000  # and so would more than this with it, once the time is up


def tables_for(instance: Instance, schedule: Schedule, *, roomy: bool) -> Tables:
    """Tables with slots for a schedule's batches and, if `roomy`, for some more."""
    spare = parameters.SPARE_STEPS // sum(len(order.product.operations) + 1 for order in instance.orders)
    spare = min(spare if loaded_kernel() else spare // 20, parameters.MOST_SPARE_BATCHES)
    slots = []
    for order, batches in zip(instance.orders, schedule, strict=True):
        wanted = max(len(order.baseline), len(batches) + max(2, min(spare, 6 + len(batches))))
        slots.append(min(most_batches(order), wanted) if roomy else len(batches))
    horizon = horizon_for(instance, schedule)
    return build_tables(instance, slots, [{batch.size for batch in batches} for batches in schedule], horizon)


def most_batches(order: Order) -> int:
    rest = open_part(order)
    return order.begun_batches + ((count_range(rest) or (0, rest.quantity))[1] if rest.quantity else 0)


def horizon_for(instance: Instance, schedule: Schedule) -> int:
    """How far to lay out the calendars for a search from a schedule."""
    end = max(batch.end for batches in schedule for batch in batches)
    return max(next(horizons(instance)), min(2 * end, instance.horizon), end)


def tidy(context: SearchContext) -> None:
    """Where the objective does not care, moves work with a due date as late as it can be."""
    instance, best = context.instance, context.best
    if best is None or waiting_pays(instance) or all(order.demand.due is None for order in instance.orders):
        return
    batches = sum(map(len, best.schedule))
    if batches > INTERPRETED_BATCHES and (
        loaded_kernel() is None or (batches > LATE_BATCHES and context.too_late_to_search)
    ):
        return
    worker = SearchWorker(tables_for(instance, best.schedule, roomy=False), loaded_kernel())
    worker.set_schedule(best.schedule)
    worker.state.tidying = 1
    worker.state.latest_end = best.verdict.figures.makespan if worker.state.span_rate else FAR
    if worker.restore(BOTH) and worker.run(commands.KEEP) and worker.kept_rank():
        context.offer(worker.schedule(), best.source, on_tie=True)
