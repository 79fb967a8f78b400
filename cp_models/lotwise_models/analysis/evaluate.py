"""Checks and prices a plan that someone else made or edited."""

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.given_staff import check_plan
from lotwise_models.check import Verdict
from lotwise_models.compile import Compiled
from lotwise_models.compile.problem import DEFAULT_LIMITS
from lotwise_models.limits import Limits
from lotwise_models.solution import add_shortages, build_solution, compile_with_plan
from lotwise_models.solution.reading import ImportedPlan


def evaluate(problem: Problem, plan: Solution, limits: Limits = DEFAULT_LIMITS) -> Solution:
    """Returns the plan with its figures worked out afresh, and with every rule that it breaks.

    Raises InvalidProblem for a bad problem, or for a plan that cannot be followed at all.
    """
    _, solution = evaluate_imported(*compile_with_plan(problem, plan, limits))
    return solution


def evaluate_imported(compiled: Compiled, given: ImportedPlan) -> tuple[Verdict, Solution]:
    """Returns the checker's verdict on a plan that has been read, and the plan with its figures."""
    verdict = check_plan(compiled, given)
    solution = build_solution(compiled, given.schedule, verdict, given.batch_ids, verdict.roster)
    solution.warnings.extend(given.warnings)
    add_shortages(compiled, solution)
    return verdict, solution
