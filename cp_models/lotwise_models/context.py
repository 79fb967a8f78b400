"""The state that the searches of one solve share: the clock, the incumbent and the bounds."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lotwise_models.budget import Budget
from lotwise_models.check import Verdict, check
from lotwise_models.instance import Instance
from lotwise_models.schedule import Rank, Schedule

TOLERANCE = 1e-9  # figures this close, relatively, differ only by floating-point rounding
OBJECTIVE_BESIDE_LATENESS = 0.05  # what a relative gain in one criterion counts, beside one in the criterion before it
CHECKS_PER_SEARCH = 4  # what a search takes besides searching, in the time of one check of a schedule

logger = logging.getLogger(__name__)


def at_most(value: float, limit: float) -> bool:
    return value <= limit or math.isclose(value, limit, rel_tol=TOLERANCE, abs_tol=TOLERANCE)


def no_worse(rank: Rank, other: Rank) -> bool:
    """Returns whether `rank` is at least as good as `other`, up to floating-point rounding."""
    if rank.slip != other.slip:
        return rank.slip < other.slip
    for own, others in ((rank.firm_lateness, other.firm_lateness), (rank.shortfall, other.shortfall)):
        if not (at_most(own, others) and at_most(others, own)):
            return own < others
    return at_most(rank.objective, other.objective)


def relative_gain(before: Rank, after: Rank) -> float:
    """Returns how much better one rank is than another, as a share.

    Each criterion counts little beside the one before it.
    """
    if no_worse(before, after):
        return 0.0
    if before.slip != after.slip:
        return 1 - after.slip / before.slip
    gain = (before.objective - after.objective) / (abs(before.objective) or 1.0)
    for old, new in ((before.shortfall, after.shortfall), (before.firm_lateness, after.firm_lateness)):
        if old > 0:
            gain = 1 - new / old + OBJECTIVE_BESIDE_LATENESS * max(0.0, gain)
    return gain


@dataclass(frozen=True, slots=True)
class Incumbent:
    """A schedule that has passed the checker, and was the best when it was found."""

    schedule: Schedule
    verdict: Verdict
    source: str  # the search that found it
    elapsed: float

    @property
    def rank(self) -> Rank:
        return self.verdict.rank


class SearchContext:
    """The searches `offer` schedules and `prove` bounds here, and poll `over`. It is thread-safe.

    Every schedule offered goes through the checker. No search claims optimality itself: the incumbent is optimal once
    the recorded bounds meet its slip, its firm lateness, its shortfall and its objective.
    """

    def __init__(
        self,
        instance: Instance,
        time_limit: float,
        *,
        relative_gap: float = 0.0,
        seed: int = 0,
        workers: int = 1,
        cancelled: Callable[[], bool] = lambda: False,
        repair_only: bool = False,
    ) -> None:
        self.instance = instance
        self.time_limit = time_limit
        self.wanted_gap = relative_gap
        self.seed = seed
        self.workers = workers
        self.cancelled = cancelled
        self.repair_only = repair_only
        self.best: Incumbent | None = None
        self.infeasible = False
        self.culprits: Sequence[int] = ()  # orders that have no schedule by themselves, if the proof found some
        self.least_slip = 0.0
        self.least_firm_lateness = 0.0
        self.warnings: dict[tuple[str, str], str] = {}  # (code, field): message
        self.history: list[tuple[float, str, Rank]] = []  # when, by which search and to what the best improved
        self.rejected: list[str] = []  # searches must offer only valid schedules: anything here is a bug
        self.moves: dict[tuple[str, str], list[float]] = {}  # by search and move: tried, taken, work and gain
        self.changed = threading.Event()
        self._bounds: dict[tuple[float, float], float] = {}  # caps on firm lateness and shortfall: objective's bound
        self._least_shortfalls: dict[float, float] = {}  # cap on firm lateness: bound on the shortfall
        self._trade_offs: dict[float, float] = {}  # price of firm lateness: bound on the objective plus that
        self._abandoned = False
        self._check_seconds = 0.0
        self._began = time.monotonic()
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    def budget(self, seconds: float) -> Budget:
        """Returns a budget that is also spent once the solve is over."""
        return Budget(seconds, lambda: self.over)

    @property
    def over(self) -> bool:
        """Returns whether searches must return. Cheap: poll it at least ten times a second."""
        done = self.proved or self.within_gap or self.repaired
        return self.remaining <= 0 or done or self._abandoned or self.cancelled()

    @property
    def repaired(self) -> bool:
        """Returns whether only a first schedule was asked for, and there is one."""
        return self.repair_only and self.best is not None

    def abandon(self) -> None:
        """Stops the other searches, when one has failed."""
        self._abandoned = True

    @property
    def too_late_to_search(self) -> bool:
        """Returns whether the time left would go on setting a search up and handing its result over."""
        return self.remaining < CHECKS_PER_SEARCH * self._check_seconds

    @property
    def handover(self) -> float:
        """Returns roughly the seconds that it takes to export a schedule and check it."""
        return 2 * self._check_seconds

    def check(self, schedule: Schedule) -> Verdict:
        began = time.monotonic()
        verdict = check(self.instance, schedule)
        self._check_seconds = min(self._check_seconds or math.inf, time.monotonic() - began)
        return verdict

    def offer(self, schedule: Schedule, source: str, *, on_tie: bool = False, verdict: Verdict | None = None) -> bool:
        """Keeps a valid schedule that is the best so far or, with `on_tie`, as good. `verdict` saves a second check."""
        verdict = verdict or self.check(schedule)
        if verdict.violations:
            self.rejected.append(f"{source}: {verdict.violations[0].message}")
            logger.warning("The checker refused a schedule from %s", self.rejected[-1])
            return False
        with self._lock:
            better = self.best is None or not no_worse(self.best.rank, verdict.rank)
            if not (better or (on_tie and self.best and no_worse(verdict.rank, self.best.rank))):
                return False
            self.best = Incumbent(verdict.layout.schedule, verdict, source, self.elapsed)
            if better:
                self.history.append((self.best.elapsed, source, verdict.rank))
        self.changed.set()
        return True

    def prove_slip(self, least: float) -> None:
        """Records that no valid schedule has less slip. The proofs below may assume the best schedule's."""
        with self._lock:
            self.least_slip = max(self.least_slip, least)
        self.changed.set()

    def prove_bound(
        self, objective: float, firm_lateness_cap: float = math.inf, shortfall_cap: float = math.inf
    ) -> None:
        """Records that no valid schedule with firm lateness and shortfall up to the caps has a smaller objective."""
        caps = firm_lateness_cap, shortfall_cap
        with self._lock:
            self._bounds[caps] = max(objective, self._bounds.get(caps, -math.inf))
        self.changed.set()

    def prove_shortfall(self, least: float, firm_lateness_cap: float = math.inf) -> None:
        """Records that no valid schedule with firm lateness up to the cap has less shortfall."""
        with self._lock:
            self._least_shortfalls[firm_lateness_cap] = max(least, self._least_shortfalls.get(firm_lateness_cap, 0.0))
        self.changed.set()

    def prove_trade_off(self, least: float, price: float) -> None:
        """Records that no valid schedule has a smaller sum of its objective and price × its firm lateness."""
        with self._lock:
            self._trade_offs[price] = max(least, self._trade_offs.get(price, -math.inf))
        self.changed.set()

    def prove_firm_lateness(self, least: float) -> None:
        """Records that no valid schedule has less firm lateness."""
        with self._lock:
            self.least_firm_lateness = max(self.least_firm_lateness, least)
        self.changed.set()

    def prove_infeasible(self, culprits: Sequence[int] = ()) -> None:
        self.infeasible, self.culprits = True, culprits
        self.changed.set()

    def count_moves(self, search: str, move: str, counts: Sequence[float]) -> None:
        with self._lock:
            old = self.moves.get((search, move), [0.0] * len(counts))
            self.moves[search, move] = [sum(pair) for pair in zip(old, counts, strict=True)]

    def warn(self, code: str, message: str, field: str = "") -> None:
        with self._lock:
            self.warnings[code, field] = message

    def bound_for(self, rank: Rank | None) -> float | None:
        """Returns the best bound that holds for schedules no later than one of this rank or, with None, for all."""
        lateness, shortfall = (rank.firm_lateness, rank.shortfall) if rank else (math.inf, math.inf)
        with self._lock:
            bounds = [
                bound
                for (lateness_cap, shortfall_cap), bound in self._bounds.items()
                if at_most(lateness, lateness_cap) and at_most(shortfall, shortfall_cap)
            ]
            traded = [least - price * lateness for price, least in self._trade_offs.items()]
        return max(bounds + [bound for bound in traded if bound > 0], default=None)

    def least_shortfall_for(self, rank: Rank) -> float:
        """Returns the best bound on the shortfall of schedules that are no later than one of this rank."""
        with self._lock:
            known = [least for cap, least in self._least_shortfalls.items() if at_most(rank.firm_lateness, cap)]
        return max(known, default=0.0)

    def gap_for(self, rank: Rank) -> float | None:
        """Returns how far a schedule can be from optimal, as a share of its objective.

        It is None until the slip, the firm lateness and the shortfall are proved least, and the objective has a bound.
        """
        bound = self.bound_for(rank)
        least = self.least_slip, self.least_firm_lateness, self.least_shortfall_for(rank)
        if bound is None or not all(map(at_most, rank.criteria, least)):
            return None
        if at_most(rank.objective, bound):
            return 0.0
        return (rank.objective - bound) / max(abs(rank.objective), abs(bound))

    @property
    def proved(self) -> bool:
        """Returns whether the incumbent is proved optimal or, if there is none, the instance infeasible."""
        best = self.best
        return self.infeasible if best is None else self.gap_for(best.rank) == 0

    @property
    def within_gap(self) -> bool:
        best = self.best
        gap = self.gap_for(best.rank) if best else None
        return gap is not None and gap <= self.wanted_gap
