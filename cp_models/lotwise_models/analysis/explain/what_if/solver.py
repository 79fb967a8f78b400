"""The two methods of answering a what-if: a full search of a changed instance, or a retiming of the plan."""

from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.explain.what_if.retiming import Retiming
from lotwise_models.budget import Budget, Stop
from lotwise_models.check import Verdict
from lotwise_models.context import SearchContext, no_worse
from lotwise_models.instance import Instance
from lotwise_models.portfolio import run
from lotwise_models.schedule import Rank

_MOST_ORDERS_TO_SOLVE = 12  # with more, a search's random variation exceeds the effect of one order's batches


class Evidence(Enum):
    """How far a result can be trusted."""

    PROOF = auto()  # a search proved the result optimal, or the changed instance infeasible
    SEARCH = auto()  # a search of the whole instance ended without a proof
    SEQUENCES_KEPT = auto()  # the plan was only retimed


class WhatIfResult(NamedTuple):
    """The answer to one what-if, before it is put into words."""

    verdict: Verdict | None  # the checker's verdict on the best schedule, if one was found
    evidence: Evidence
    rank: Rank | None = None  # the rank to report in place of the verdict's


class WhatIfSolver:
    """A solver answers what-ifs about one plan, with the options of the `Explain` call."""

    def __init__(
        self, plan: Verdict, options: SolveOptions, workers: int, cancelled: Stop, *, may_improve: bool
    ) -> None:
        self._plan, self._instance = plan, plan.layout.instance
        self.may_improve = may_improve  # the plan is not proved to be the best
        self._options, self._workers, self._cancelled = options, workers, cancelled

    @property
    def is_small(self) -> bool:
        """Whether the whole problem is worth solving again for each what-if."""
        return sum(not order.is_delivery for order in self._instance.orders) <= _MOST_ORDERS_TO_SOLVE

    def search(self, instance: Instance, seconds: float, start: Verdict | None = None) -> WhatIfResult:
        """Runs the portfolio on an instance, with `start` as the first incumbent if it is given."""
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
        return WhatIfResult(
            context.best.verdict if context.best else None, Evidence.PROOF if context.proved else Evidence.SEARCH
        )

    def retime(self, order: int, count: int, budget: Budget) -> WhatIfResult:
        """Retimes the plan with another number of batches for one order.

        Retiming alone changes the figures a little all over the plan. The rank reported is therefore the plan's own,
        plus the difference between the retimed plans with and without the change.
        """
        verdict = self._retiming.with_count(order, count, budget)
        if verdict is None:
            return WhatIfResult(None, Evidence.SEQUENCES_KEPT)
        plan, before, after = self._plan.rank, (self._retiming.unchanged or self._plan).rank, verdict.rank
        rank = Rank(
            max(0.0, plan.firm_lateness + after.firm_lateness - before.firm_lateness),
            plan.objective + after.objective - before.objective,
            max(0, plan.slip + after.slip - before.slip),
            max(0.0, plan.shortfall + after.shortfall - before.shortfall),
        )
        if not self.may_improve and not no_worse(plan, rank):  # that sum is no plan's, and must not beat a proof
            rank = after
        return WhatIfResult(verdict, Evidence.SEQUENCES_KEPT, rank)

    @cached_property
    def _retiming(self) -> Retiming:
        return Retiming(self._plan)
