"""Runs the searches behind the what-ifs, one after the other, within one time limit."""

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.explain.in_place import resplit
from lotwise_models.check import Verdict, check
from lotwise_models.cpsat.search import WHOLE_SIZE, model_size
from lotwise_models.cpsat.solver import Budget
from lotwise_models.cpsat.timetable import Timetable
from lotwise_models.instance import Instance
from lotwise_models.portfolio import run
from lotwise_models.race import Entry, Race

_FEW_ORDERS = 12  # with more, the chance of a search would drown the effect of one order's batches


class Basis(Enum):
    PROOF = auto()
    SEARCH = auto()  # of the whole instance, with no proof
    IN_PLACE = auto()


class Finding(NamedTuple):
    verdict: Verdict | None  # of the best schedule, if there is one
    basis: Basis


class Trials:
    def __init__(self, plan: Verdict, options: SolveOptions, workers: int, cancelled: Callable[[], bool]) -> None:
        self._plan, self._instance = plan, plan.layout.instance
        self._options, self._workers, self._cancelled = options, workers, cancelled

    @cached_property
    def small(self) -> bool:
        """Whether the whole problem is worth solving again for each what-if."""
        entry = Entry(self._plan.layout.schedule, self._plan, "given", 0.0)
        return len(self._instance.orders) <= _FEW_ORDERS and model_size(self._instance, entry) <= WHOLE_SIZE

    def search(self, instance: Instance, seconds: float, start: Verdict | None = None) -> Finding:
        options = self._options
        race = Race(
            instance,
            seconds,
            relative_gap=options.relative_gap,
            seed=options.seed,
            workers=self._workers,
            cancelled=self._cancelled,
        )
        if start:
            race.offer(start.layout.schedule, "given")
        run(race)
        return Finding(race.best.verdict if race.best else None, Basis.PROOF if race.proved else Basis.SEARCH)

    def in_place(self, order: int, count: int, budget: Budget) -> Finding:
        schedule = resplit(self._timetable, order, count, budget)
        verdict = check(self._instance, schedule) if schedule else None
        return Finding(verdict if verdict and not verdict.violations else None, Basis.IN_PLACE)

    @cached_property
    def _timetable(self) -> Timetable:
        timetable = Timetable(self._instance)
        timetable.update(self._plan.layout.schedule)
        return timetable
