"""Re-times the incumbent at the end of a solve, without changing its sequences."""

from lotwise_models.context import SearchContext
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.passes import BOTH, waiting_pays
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker

INTERPRETED_BATCHES = 1_000  # re-timing more without the compiled kernel would overrun the time limit
LATE_BATCHES = 10_000  # and so would more than this with it, once the time is up


def postpone_to_due_dates(context: SearchContext) -> None:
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
    worker.state.postponing = 1
    worker.state.latest_end = best.verdict.figures.makespan if worker.state.span_rate else FAR
    if worker.restore(BOTH) and worker.run(commands.SAVE) and worker.saved_rank():
        context.offer(worker.schedule(), best.source, on_tie=True)
