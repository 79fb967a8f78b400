"""Collects the kernel's counts of its moves, for benchmarks to print."""

from collections.abc import Sequence

import numpy as np

from lotwise_models.context import SearchContext
from lotwise_models.heuristic.worker import SearchWorker

COUNTS = ("moves_tried", "moves_taken", "move_work", "move_gain")


def collect_statistics(context: SearchContext, search: str, moves: Sequence[str], worker: SearchWorker) -> None:
    """Adds a worker's counts to the context's, and sets them to 0."""
    columns = [worker.read(name).tolist() for name in COUNTS]
    for move, counts in zip(moves, zip(*columns, strict=True), strict=False):
        context.count_moves(search, move, counts)
    for name in COUNTS:
        worker.write(name, np.zeros(len(moves), np.int64))
