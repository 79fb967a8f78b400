"""Asks for promises, and holds them to what they say."""

from copy import deepcopy

from lotwise.v1.scheduler_service_pb2 import PromiseRequest
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.analysis.promise import promise
from lotwise_models.limits import Limits
from tests.support.cases import problem
from tests.support.replans import replan_of
from tests.support.solving import solve_problem


def following(fields, now=0):
    """The problem with its best plan as the baseline."""
    return replan_of(problem(fields), solve_problem(problem(fields)).solution, now)


def ask(given, item, quantity, **fields):
    request = PromiseRequest(problem=given, item=item, quantity=quantity, **fields)
    return promise(request, limits=Limits(), cancelled=lambda: False)


def lateness(solution):
    orders = {("order", each.order): each.lateness for each in solution.orders}
    return orders | {("demand", each.demand): each.lateness for each in solution.demands}


def entered(given, answer, name):
    """The problem with the promised line under this id, and the promise's plan as its baseline."""
    problem = deepcopy(given)
    lines = problem.demands if answer.HasField("demand") else problem.orders
    lines.append(getattr(answer, answer.WhichOneof("line")))
    lines[-1].id, problem.objective = name, answer.solution.objective
    problem.baseline.CopyFrom(answer.solution)
    return problem


def assert_kept(given, answer):
    """The plan is valid and makes nobody later, and so does a replan from it once the line is entered under any id."""
    reference = solve_problem(given, repair_only=True).solution
    kept = entered(given, answer, "SO-9")
    plans = answer.solution, evaluate(kept, answer.solution), solve_problem(kept, repair_only=True).solution
    for plan in plans:
        assert plan.HasField("objective_value")
        assert not plan.violations
        before = lateness(reference)
        assert {key: late for key, late in lateness(plan).items() if late > before.get(key, 0)} == {}
    assert answer.solution.metrics.slip <= reference.metrics.slip
    assert plans[-1].metrics.changed_runs == 0
