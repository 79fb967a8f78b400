"""Where the model has to leave something out or round it, the search claims nothing that is not true."""

from dataclasses import replace

import pytest

from lotwise_models.context import SearchContext, at_most
from lotwise_models.cpsat.restriction import restrict
from lotwise_models.cpsat.whole.search import search_whole
from lotwise_models.instance import BatchPin, StepPin
from lotwise_models.schedule import Batch, Step
from tests.models.cpsat.problems import MINUTE, line, solved, with_pins
from tests.support.cases import instance
from tests.support.tiny import WEEK

DAY_SHIFT = {
    "start": "2027-03-01T00:00:00Z",
    "calendars": [{"id": "days", "shifts": [{"days": WEEK[:5], "start": "08:00", "end": "16:00"}]}],
}


def stop_when(context, condition):
    context.cancelled = condition
    search_whole(context, 120, 1)
    assert context.rejected == []


def test_slots_are_added_until_the_best_count_fits():
    context = solved(line({"unit_time": 1}, {"unit_time": 1}, order={"quantity": 15}))
    assert context.proved
    assert context.best.rank.objective == 16 * MINUTE
    assert len(context.best.schedule[0]) == 15


def test_batches_that_cost_nothing_give_a_warning_and_no_proof():
    context = SearchContext(instance(line({"unit_time": 1}, {"unit_time": 1}, order={"quantity": 10**6})), 600)
    stop_when(context, lambda: len(context.history) > 1)
    assert list(context.warnings) == [("free_batches", "orders[0].batching")]
    assert at_most(context.bound_for(context.best.rank) or 0, (10**6 + 1) * MINUTE)


def test_a_deadline_that_needs_many_batches_is_not_called_infeasible():
    context = solved(line({"unit_time": 1}, {"unit_time": 1}, order={"quantity": 15, "deadline": 16}))
    assert context.best.rank.objective == 16 * MINUTE


def test_a_deadline_that_no_split_meets_is_infeasible():
    assert solved(line({"unit_time": 1}, {"unit_time": 1}, order={"quantity": 15, "deadline": 15})).infeasible


def test_batching_that_no_split_satisfies_is_infeasible():
    order = {"quantity": 7, "batching": {"min_size": 4, "max_size": 5}}
    assert solved(line({"unit_time": 1}, order=order)).infeasible


def test_a_schedule_beyond_the_horizon_is_not_called_infeasible():
    short = replace(instance(line({"batch_time": 10}, {"batch_time": 10})), horizon=15 * MINUTE)
    context = solved(short)
    assert context.best is None
    assert not context.infeasible


def test_the_search_looks_past_a_long_closure():
    closed = {"calendar": "days", "downtimes": [{"start": 0, "end": 70 * 1440}]}
    context = solved(line({"batch_time": 60}, machine=closed, **DAY_SHIFT))
    assert context.proved
    assert context.best.rank.objective == (70 * 1440 + 9 * 60) * MINUTE


def test_with_shifts_and_nothing_to_limit_the_end_there_is_no_false_proof():
    """The clocks go back at the end of October: only that Sunday's shift is long enough for a run with no pause."""
    shifts = [{"days": WEEK[6:], "start": "00:00", "end": "08:00"}]
    problem = line({"batch_time": 540}, machine={"calendar": "sundays"}, objective="OBJECTIVE_ACTUAL_FLOW_TIME")
    problem |= {"start": "2027-03-01T00:00:00Z", "time_zone": "Europe/Berlin"}
    context = SearchContext(instance(problem | {"calendars": [{"id": "sundays", "shifts": shifts}]}), 600)
    stop_when(context, lambda: context.best is not None and context.best.rank.objective == 540 * MINUTE)
    assert context.best.rank.objective == 540 * MINUTE


def test_a_billion_parts_on_a_millisecond_grid_over_years():
    problem = line(
        {"unit_time": 0.101, "setup_time": 7.001},
        order={"quantity": 10**9, "due": 3e8, "batching": {"max_count": 2}},
        product={"holding": {"wip": 1e6 / 7, "finished": 1e6 / 7}},
        machine={"setup_every_batch": True},
        time_unit="TIME_UNIT_SECOND",
    )
    huge = instance(problem)
    due, run, setup = 3 * 10**11, 101 * 5 * 10**8, 7001
    starts = (due - 2 * run - setup, due - run)
    halves = tuple(Batch(5 * 10**8, at, at + run, (Step(0, at - setup, at, at + run, at + run),)) for at in starts)
    known = SearchContext(huge, 600)
    assert known.offer((halves,), "test")
    context = SearchContext(huge, 600)
    stop_when(context, lambda: context.best is not None and (context.bound_for(context.best.rank) or 0) > 0)
    assert 0 < context.bound_for(context.best.rank) <= known.best.rank.objective


def test_rates_that_are_no_simple_fractions_still_close_the_gap():
    holding = {"raw": 2**0.5 / 10, "wip": 3**0.5, "finished": 5**0.5}
    problem = line({"unit_time": 2, "setup_time": 3}, order={"quantity": 8, "due": 60}, product={"holding": holding})
    assert solved(problem).proved


def test_an_inspection_too_long_to_tabulate_gives_schedules_and_no_bound(monkeypatch):
    monkeypatch.setattr(restrict, "_LONGEST_TABLE", 10)
    problem = line({"unit_time": 1}, order={"quantity": 41, "batching": {"max_count": 2}})
    problem["products"][0]["operations"][0]["inspection"] = {"sample_fraction": 0.1, "defect_rate": 0.1, "unit_cost": 1}
    context = solved(problem)
    assert context.best is not None
    assert context.bound_for(context.best.rank) is None


def test_spaces_too_fine_to_scale_never_overfill_a_load():
    problem = line({"batch_time": 10}, machine={"shared_loads": True, "max_load": 1}, product={"unit_space": 1 / 3})
    problem["orders"] = [{"id": f"o{n}", "product": "part", "quantity": 1} for n in range(4)]
    assert solved(problem).best.rank.objective == 20 * MINUTE


@pytest.mark.parametrize(("start", "makespan"), [(1234, 1234 + 5 * MINUTE), (None, 777 + 5 * MINUTE)])
def test_pins_may_lie_off_the_grid(start, makespan):
    free = instance(line({"batch_time": 5}))
    context = solved(with_pins(free, [(BatchPin(1, (StepPin(start=start),)),)], now=777))
    assert context.proved
    assert context.best.rank.objective == makespan


def test_a_search_that_is_over_is_left_alone():
    context = SearchContext(instance(line({"batch_time": 5})), 600, cancelled=lambda: True)
    search_whole(context, 600, 1)
    assert context.best is None
    assert not context.infeasible
