"""Schedules and prices one problem under each method of sizing its batches. See docs/compare.md.

The API calls such a method a `way`. `simple.py`, `fms.py` and `roundings.py` each restrict the instance to their sizes,
`searches.py` schedules the results, and `table.py` writes the rows.

The rows are searched one after the other, by the same portfolio as a solve, each in an equal share of the time. Rows
with the same sizes share one search, and `johnson` needs none, as it fixes the sequence too. Each search starts from
the best schedule so far that has its sizes. lotwise's own row comes last, so it never ranks worse than another. With
materials, all rows share one netting, and size the planned orders too.
"""

from itertools import islice

from lotwise.v1.comparison_pb2 import Comparison, ComparisonRow
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.compare import fms, simple
from lotwise_models.analysis.compare.method import SizingMethod
from lotwise_models.analysis.compare.roundings import continuous_and_roundings
from lotwise_models.analysis.compare.searches import RowSearches, count_searches, has_trade_off
from lotwise_models.analysis.compare.table import add_savings, point_of, row_of, row_without_schedule
from lotwise_models.budget import Budget, Stop
from lotwise_models.compile import Compiled, compile_problem
from lotwise_models.compile.faults import TOP, Faults, Place
from lotwise_models.instance import Instance
from lotwise_models.limits import Limits
from lotwise_models.solution import add_shortages
from lotwise_models.solve import Solutions, time_limit_of

__all__ = ["compare"]

_STEPS_PER_SECOND = 1_000  # of the time limit: the most that a row of small batches may take
_SPARE_SECONDS = 2  # added to the limit for that, so that a very short one still allows some steps
_ENTRY_FIELDS = ("progress", "pins")  # of the problem, and of each order
_REPLAN_FIELDS = ("now", "now_at", "baseline", "frozen_until", "frozen_until_at", "change_penalty", "stability")


def compare(problem: Problem, options: SolveOptions, *, limits: Limits, workers: int, cancelled: Stop) -> Comparison:
    """Returns a row for each method, or raises InvalidProblem.

    The time limit is for all rows together. What has been found when `cancelled` is kept.
    """
    seconds = time_limit_of(options)
    budget = Budget(seconds, cancelled)
    compiled = compile_problem(problem, limits)
    instance = compiled.instance
    if instance.present:
        _refuse_replan(problem)
    searches = RowSearches(options, budget, workers, cancelled)
    most_steps = min(limits.schedule_steps, round(_STEPS_PER_SECOND * (seconds + _SPARE_SECONDS)))
    methods = _methods(instance, most_steps, lambda: searches.remaining < seconds / 2)
    searches.share_among(count_searches(methods) + has_trade_off(instance) + 1)
    solutions = Solutions(compiled)
    # The best equal size goes after the other rows, since some of them are its starts.
    in_sequence = sorted(methods, key=lambda method: method.code == "best_equal")
    rows = {method.code: _row(compiled, solutions, searches, method) for method in in_sequence}
    points = searches.trade_off(instance) if has_trade_off(instance) else []
    solution = solutions.latest(searches.search(instance))
    add_shortages(compiled, solution)
    table = [*(rows[method.code] for method in methods), row_of(SizingMethod("lotwise", "lotwise"), solution)]
    add_savings(table)
    return Comparison(rows=table, trade_off=[point_of(compiled, point) for point in points], solution=solution)


def _refuse_replan(problem: Problem) -> None:
    """Raises InvalidProblem: begun, pinned and frozen batches keep their sizes, so no row would show its own method."""
    given = {field.name for field, _ in problem.ListFields()}
    places = [(TOP, field) for field in _REPLAN_FIELDS + _ENTRY_FIELDS if field in given]
    for field in _ENTRY_FIELDS:
        orders = (Place(TOP, "orders", n, "order", o.id) for n, o in enumerate(problem.orders) if getattr(o, field))
        places += [(place, field) for place in islice(orders, 1)]
    faults, reason = Faults(), "makes this a replan, and Compare sizes all batches from an empty shop"
    for place, field in places:
        faults.error("excluded_combination", place, field, f"{field} {reason}. Remove it, or use Solve.")
    faults.raise_errors()


def _methods(instance: Instance, most_steps: int, stop: Stop) -> list[SizingMethod]:
    return [
        simple.unsplit(instance),
        simple.one_piece(instance, most_steps),
        simple.best_equal(instance),
        fms.square_root(instance, most_steps),
        fms.johnson(instance, most_steps),
        *continuous_and_roundings(instance, stop),
    ]


def _row(compiled: Compiled, solutions: Solutions, searches: RowSearches, method: SizingMethod) -> ComparisonRow:
    if method.instance is None:
        return row_without_schedule(compiled, method)
    return row_of(method, solutions.latest(searches.search_once(method.instance, method.sequence)))
