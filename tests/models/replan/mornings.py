"""The small shop, its plan, and short ways to replan it.

saw    setup 0-3, A/1 3-7, A/2 7-11, B/1 11-15
mill   A/1 8-10, A/2 12-14, B/1 16-18
"""

from lotwise.v1.fault_pb2 import SEVERITY_ERROR
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import validate
from tests.support.small_shop import evaluated, shop
from tests.support.solving import solve_problem

SECOND_SAW = {
    "machines[2]": {"id": "saw 2"},
    "products[0].operations[0].modes[1]": {"machine": "saw 2", "unit_time": 2, "setup_time": 3},
}


def report(batch, state, operation="", **fields):
    return {"batch": batch, "state": f"PROGRESS_STATE_{state.upper()}", "operation": operation} | fields


def morning(now, edits=None, *, baseline=True):
    problem = shop({"now": now} | (edits or {}))
    if baseline:
        problem.baseline.CopyFrom(evaluated())
    return problem


def replanned(now, edits=None, **how):
    """The proved best replan, which Evaluate must accept too."""
    problem = morning(now, edits, **how)
    solution = solve_problem(problem).solution
    assert solution.orders, solution
    judged = evaluate(problem, solution)
    assert (list(judged.violations), judged.objective_value) == ([], solution.objective_value)
    return solution


def steps_of(orders):
    return {(batch.id, step.operation): step for order in orders for batch in order.batches for step in batch.steps}


def runs(solution):
    """(machine, start, end) by (batch, operation)."""
    return {key: (step.machine, step.start, step.end) for key, step in steps_of(solution.orders).items()}


def sizes(solution):
    return {batch.id: batch.size for order in solution.orders for batch in order.batches}


def warnings(solution):
    return {warning.code for warning in solution.warnings}


def errors(now, edits, **how):
    return [
        (fault.code, fault.field) for fault in validate(morning(now, edits, **how)) if fault.severity == SEVERITY_ERROR
    ]
