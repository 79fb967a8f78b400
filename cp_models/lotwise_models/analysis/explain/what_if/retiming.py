"""Estimates the effect of another number of batches without a search.

Each candidate from `rebatching.py` replaces one order's batches. Every machine keeps its sequence, and the local
search's kernel computes new times for the whole plan.
"""

from lotwise_models.analysis.explain.what_if.rebatching import rebatchings
from lotwise_models.budget import Budget
from lotwise_models.check import Verdict, check
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.passes import passes_to_try
from lotwise_models.heuristic.tables.build import INSPECTED_SIZES
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.schedule import Rank, Schedule


class Retiming:
    """A `Retiming` keeps one kernel worker for a plan, and reuses it for every candidate that fits its tables."""

    def __init__(self, plan: Verdict) -> None:
        self._instance, self._schedule = plan.layout.instance, plan.layout.schedule
        self._passes = passes_to_try(self._instance, on_time=False, allow_lateness=True)
        self._worker = self._worker_for(self._schedule, roomy=True)
        # The unchanged plan, timed in the same way, is what a change of batches is measured against.
        self.unchanged = self._checked(self._worker.schedule()) if self._time(self._worker, self._schedule) else None

    def with_count(self, number: int, count: int, budget: Budget) -> Verdict | None:
        """Returns the verdict on the best candidate, or None if there is none or it breaks a rule.

        One candidate is tried even if the budget is spent.
        """
        order, schedule = self._instance.orders[number], self._schedule
        best: tuple[Rank, Schedule] | None = None
        for batches in rebatchings(self._instance, order, schedule[number], count):
            candidate = (*schedule[:number], batches, *schedule[number + 1 :])
            fits = self._worker.has_slots_for(candidate) and max(batch.size for batch in batches) <= INSPECTED_SIZES
            worker = self._worker if fits else self._worker_for(candidate, roomy=False)
            if (rank := self._time(worker, candidate)) and (best is None or rank < best[0]):
                best = rank, worker.schedule()
            if budget.spent():
                break
        return self._checked(best[1]) if best else None

    def _worker_for(self, schedule: Schedule, *, roomy: bool) -> SearchWorker:
        return SearchWorker(tables_for(self._instance, schedule, roomy=roomy), load_kernel())

    def _time(self, worker: SearchWorker, candidate: Schedule) -> Rank | None:
        """Times a candidate's sequences in the worker. Returns the rank, or None if they cannot be timed."""
        worker.set_schedule(candidate)
        worker.write("earliest_start", worker.tables["release"])
        timed = any(worker.restore(passes) for passes in self._passes) and worker.run(commands.SAVE)
        return worker.saved_rank() if timed else None

    def _checked(self, schedule: Schedule) -> Verdict | None:
        verdict = check(self._instance, schedule)
        return None if verdict.violations else verdict
