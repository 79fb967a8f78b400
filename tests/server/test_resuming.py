"""A job that is taken up again starts from its saved plan, whatever the replan holds."""

from lotwise.v1 import Solution, SolveRequest
from lotwise_server.solvers import tasks
from lotwise_server.solvers.protocol import Task, TaskContext
from tests.support.replans import tiny_replan


def solved(replan, *, start_from=b"", stop_at_once):
    """Otherwise it stops at its first plan."""
    plans = []
    task = Task("solve", SolveRequest(problem=replan).SerializeToString(), time_limit=60, start_from=start_from)
    result = tasks.perform(TaskContext(task, plans.append, lambda: stop_at_once or bool(plans)))
    return Solution.FromString(result.plan.solution)


def rank(solution):
    figures = solution.metrics.slip, solution.metrics.firm_lateness, solution.objective_value
    return [round(figure, 6) for figure in figures]


def test_a_replan_accepts_its_own_saved_plan(caplog):
    resumed = 0
    for replan in map(tiny_replan, range(40)):
        saved = solved(replan, stop_at_once=False)
        if saved.orders:
            again = solved(replan, start_from=saved.SerializeToString(), stop_at_once=True)
            assert again.orders
            assert rank(again) <= rank(saved)
            resumed += 1
    assert resumed > 20
    assert "The checker refused" not in caplog.text
