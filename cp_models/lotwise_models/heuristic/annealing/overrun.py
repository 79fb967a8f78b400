"""Anneals a schedule that misses deadlines or pinned starts, until it misses none."""

import numpy as np

from lotwise_models.budget import Budget, Stop
from lotwise_models.heuristic.annealing.decomposition import assign_whole
from lotwise_models.heuristic.annealing.tuning import prepare
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.passes import AS_SAVED
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance
from lotwise_models.schedule import Rank, Schedule

HOT, COLD = 2.0, 0.1  # times the price of missing a deadline by a typical run
COMPILED_WORK, INTERPRETED_WORK = 10_000, 100  # steps to time between looks at the clock
CUTOFF_MARGIN = 5.0  # a move is abandoned once it has cost this many temperatures too much


def anneal_overrun(instance: Instance, start: Schedule, seconds: float, seed: int, stop: Stop) -> tuple[Schedule, bool]:
    """Cools once. Returns the schedule that misses by least, and whether it is valid."""
    budget = Budget(seconds, stop)
    worker = SearchWorker(tables_for(instance, start, roomy=True), loaded_kernel(), seed)
    worker.set_schedule(start)
    state = worker.state
    prepare(instance, worker, Rank(1.0, max(batch.end for batches in start for batch in batches)))
    if not worker.restore(AS_SAVED):
        return start, False
    worker.run(commands.SAVE)
    assign_whole(worker, np.random.default_rng(seed % 2**64))
    state.save_every_best, state.cutoff_margin = 1, CUTOFF_MARGIN
    while worker.saved_rank() is None and not budget.spent():
        temperature = state.overrun_price * state.typical_run * COLD * (HOT / COLD) ** (budget.left / seconds)
        worker.run(commands.ANNEAL, COMPILED_WORK if worker.kernel else INTERPRETED_WORK, 0, temperature)
    return worker.schedule(), worker.saved_rank() is not None
