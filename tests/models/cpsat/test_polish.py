from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.polish import polish
from lotwise_models.schedule import Batch, Step
from tests.models.cpsat.problems import MINUTE, line
from tests.support.cases import instance


def batch(size, start):
    start, end = start * MINUTE, (start + size) * MINUTE
    return Batch(size, start, end, (Step(0, start, start, end, end),))


def polished(order, *batches, cancelled=False, **problem):
    context = SearchContext(
        instance(line({"unit_time": 1, "unit_cost": 1}, order=order, **problem)), 0, cancelled=lambda: cancelled
    )
    assert context.offer((batches,), "test")
    polish(context, 60)
    assert context.rejected == []
    return context.best.schedule[0]


def test_fewer_batches_and_work_with_a_due_date_as_late_as_it_can_be():
    assert polished({"quantity": 3, "due": 20}, batch(1, 0), batch(2, 5)) == (batch(3, 17),)


def test_other_work_as_early_as_it_can_be():
    assert polished({"quantity": 3, "release": 2}, batch(3, 9)) == (batch(3, 2),)


def test_lateness_that_costs_nothing_is_no_reason_to_be_late():
    assert polished({"quantity": 3, "due": 20, "late_cost_rate": 0}, batch(3, 0)) == (batch(3, 17),)


def test_the_objective_comes_first():
    assert polished({"quantity": 3, "due": 20}, batch(3, 0), objective="OBJECTIVE_MAKESPAN") == (batch(3, 0),)


def test_a_long_schedule_moves_as_a_whole():
    early = [batch(1, start) for start in range(30)]
    order = {"quantity": 30, "due": 50, "batching": {"max_size": 1}}
    assert polished(order, *early) == tuple(batch(1, start) for start in range(20, 50))


def test_nothing_is_done_once_cancelled():
    assert polished({"quantity": 3, "due": 20}, batch(3, 0), cancelled=True) == (batch(3, 0),)
