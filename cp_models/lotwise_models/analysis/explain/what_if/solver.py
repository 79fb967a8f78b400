"""Runs the searches behind the what-ifs, one after the other, within one time limit."""

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.explain.what_if.retiming import Retiming
from lotwise_models.budget import Budget
from lotwise_models.check import Verdict
from lotwise_models.context import SearchContext
from lotwise_models.instance import Instance
from lotwise_models.portfolio import run
from lotwise_models.schedule import Rank

_FEW_ORDERS = 12  # with more, the chance of a search would drown the effect of one order's batches


class Basis(Enum):
    PROOF = auto()
    SEARCH = auto()  # of the whole instance, with no proof
    SEQUENCES_KEPT = auto()


class Finding(NamedTuple):
    verdict: Verdict | None  # of the best schedule, if there is one
    basis: Basis
    rank: Rank | None = None  # if it is not the verdict's own


class Trials:
    def __init__(self, plan: Verdict, options: SolveOptions, workers: int, cancelled: Callable[[], bool]) -> None:
        self._plan, self._instance = plan, plan.layout.instance
        self._options, self._workers, self._cancelled = options, workers, cancelled

    @property
    def small(self) -> bool:
        """Whether the whole problem is worth solving again for each what-if."""
        return len(self._instance.orders) <= _FEW_ORDERS

    def search(self, instance: Instance, seconds: float, start: Verdict | None = None) -> Finding:
        options = self._options
        context = SearchContext(
            instance,
            seconds,
            relative_gap=options.relative_gap,
            seed=options.seed,
            workers=self._workers,
            cancelled=self._cancelled,
        )
        if start:
            context.offer(start.layout.schedule, "given")
        run(context)
        return Finding(context.best.verdict if context.best else None, Basis.PROOF if context.proved else Basis.SEARCH)

    def retime(self, order: int, count: int, budget: Budget) -> Finding:
        """Timing afresh gains or loses a little all over the plan, so only what the batches change counts."""
        verdict = self._retiming.with_count(order, count, budget)
        if verdict is None:
            return Finding(None, Basis.SEQUENCES_KEPT)
        plan, before, after = self._plan.rank, (self._retiming.unchanged or self._plan).rank, verdict.rank
        rank = Rank(
            max(0.0, plan.firm_lateness + after.firm_lateness - before.firm_lateness),
            plan.objective + after.objective - before.objective,
            max(0, plan.slip + after.slip - before.slip),
        )
        return Finding(verdict, Basis.SEQUENCES_KEPT, rank)

    @cached_property
    def _retiming(self) -> Retiming:
        return Retiming(self._plan)
