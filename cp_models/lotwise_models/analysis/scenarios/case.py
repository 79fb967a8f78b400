"""Searches one problem of a comparison, and keeps the schedules that have been found for it."""

from collections.abc import Callable
from typing import NamedTuple

from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.scenarios.transfer import transfers
from lotwise_models.budget import Stop
from lotwise_models.check import Verdict, check
from lotwise_models.compile import Compiled
from lotwise_models.conflict import find_conflict
from lotwise_models.context import Incumbent, SearchContext, no_worse
from lotwise_models.portfolio import run
from lotwise_models.schedule import Rank, Schedule
from lotwise_models.solution import add_shortages
from lotwise_models.solve import Solutions


class RatedSchedule(NamedTuple):
    """A valid schedule with its rank in the whole problem, and with the figures that a planner looks at first."""

    schedule: Schedule
    rank: Rank
    late: int  # the number of late customers
    lateness: int  # the sum of theirs, without weights

    def is_as_good_as(self, other: "RatedSchedule") -> bool:
        """Returns whether it is no worse in any figure."""
        return no_worse(self.rank, other.rank) and self.late <= other.late and self.lateness <= other.lateness


class _ReportingContext(SearchContext):
    """This context reports each schedule that it keeps, since the best by rank may not be the one to show."""

    on_kept: Callable[[Verdict], object]

    def offer(self, schedule: Schedule, source: str, *, on_tie: bool = False, verdict: Verdict | None = None) -> bool:
        verdict = verdict or self.check(schedule)
        if kept := super().offer(schedule, source, on_tie=on_tie, verdict=verdict):
            self.on_kept(verdict)
        return kept


class Case:
    """A case is one distinct problem. It is searched in rounds, and between them tries the other cases' schedules."""

    def __init__(self, compiled: Compiled, options: SolveOptions, workers: int, cancelled: Stop) -> None:
        self.compiled, self.instance = compiled, compiled.instance
        self._options, self._workers, self._cancelled = options, workers, cancelled
        self._context = _ReportingContext(self.instance, 0)
        self._context.on_kept = self._record
        self._found: list[RatedSchedule] = []
        self._taken: dict[Case, Schedule] = {}  # the last that it has tried of each other case
        self._rounds = 0
        for_stock = {order.id for order in compiled.problem.orders if order.to_stock}
        self._customers = [order for order in self.instance.orders if order.is_delivery or order.id not in for_stock]
        if not self.instance.orders:  # the stock and the purchases meet every demand
            self._context.offer((), "netting")
            self._context.prove_bound(0.0)

    @property
    def best(self) -> RatedSchedule | None:
        return self._rated(self._context.best.verdict) if self._context.best else None

    @property
    def is_settled(self) -> bool:
        return self._context.proved or self._context.within_gap

    def search(self, seconds: float) -> None:
        """Runs the portfolio from the best schedule so far, with seeds that no earlier round has used."""
        last, options = self._context.best, self._options
        context = self._context = _ReportingContext(
            self.instance,
            seconds,
            relative_gap=options.relative_gap,
            seed=options.seed + self._rounds * self._workers,
            workers=self._workers,
            cancelled=self._cancelled,
        )
        context.on_kept, context.best = self._record, last
        context.history += [(0.0, last.source, last.rank)] if last else []
        self._rounds += 1
        run(context)

    def take_from(self, other: "Case", stop: Stop, *, on_tie: bool = False) -> bool:
        """Tries the other's best schedule, unless it has before. Returns whether that gave it a better one."""
        given, before = other._context.best, self._context.best
        if given is None or not self.instance.orders or self._context.infeasible:
            return False
        if self._taken.get(other) is given.schedule:
            return False
        self._taken[other] = given.schedule
        for number, verdict in enumerate(transfers(other.instance, given.schedule, self.instance, stop)):
            wins_a_tie = on_tie and number == 0  # only the schedule with the other's own times
            if not self._context.offer(verdict.layout.schedule, "shared", on_tie=wins_a_tie, verdict=verdict):
                self._record(verdict)
        after = self._context.best
        return after is not None and (before is None or not no_worse(before.rank, after.rank))

    def best_to_show(self, plan: RatedSchedule | None) -> RatedSchedule | None:
        """Returns the best schedule among those that are no worse than a plan in any figure, or else of all."""
        best = self.best
        if best is None or plan is None or best.is_as_good_as(plan):
            return best
        as_good = (each for each in self._found if each.is_as_good_as(plan))
        return min(as_good, key=lambda each: each.rank, default=best)

    def solution(self, shown: RatedSchedule | None, seconds: float) -> Solution:
        """Returns the solution with this schedule. The seconds are for finding out why there is none."""
        context, best = self._context, self._context.best
        if shown and best and shown.schedule is not best.schedule:
            context.best = Incumbent(shown.schedule, check(self.instance, shown.schedule), best.source, best.elapsed)
        solution = Solutions(self.compiled).latest(context)
        context.best = best
        add_shortages(self.compiled, solution)
        if context.infeasible and best is None:
            conflict = find_conflict(self.compiled, seconds, cancelled=self._cancelled, suspects=context.culprits)
            solution.MergeFrom(Solution(conflict=conflict))
        return solution

    def _record(self, verdict: Verdict) -> None:
        self._found.append(self._rated(verdict))

    def _rated(self, verdict: Verdict) -> RatedSchedule:
        schedule, own, settled = verdict.layout.schedule, verdict.rank, self.compiled.settled
        ends = [max(batch.end for order in orders for batch in schedule[order]) for orders in self.instance.shipments]
        lateness = [order.demand.lateness(ends[order.shipment]) for order in self._customers]
        materials = self.compiled.materials
        lateness += [need.demand.lateness(ready) for need, ready in materials.settled.items()] if materials else []
        firm, shortfall = own.firm_lateness + settled.firm_lateness, own.shortfall + settled.shortfall
        rank = Rank(firm, own.objective + settled.objective, own.slip, shortfall)
        return RatedSchedule(schedule, rank, sum(map(bool, lateness)), round(sum(lateness)))
