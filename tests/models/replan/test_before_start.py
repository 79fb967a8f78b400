"""What happened before time 0 is shown from time 0, but its time is not lost."""

import pytest

from lotwise_models.schedule import Rank
from tests.models.replan.mornings import report, warnings
from tests.support.cases import problem
from tests.support.replans import replan_of
from tests.support.small_shop import WEEKDAYS
from tests.support.solving import solve_problem

HOUR, DAY = 60, 1440
MONDAY = "2027-03-08T00:00:00Z"
OFFICE = [{"id": "office", "shifts": [{"days": WEEKDAYS, "start": "08:00", "end": "16:00"}]}]


def plater(*progress, machine=None, hours=20, min_wait=0, **fields):
    operation = {"id": "plate", "min_wait": min_wait, "modes": [{"machine": "M", "batch_time": hours * HOUR}]}
    return problem(
        {
            "start": MONDAY,
            "now": 0,
            "machines": [{"id": "M"} | (machine or {})],
            "products": [{"id": "P", "operations": [operation]}],
            "orders": [{"id": "A", "product": "P", "quantity": 1, "progress": list(progress)}],
        }
        | fields
    )


def ready(given):
    return solve_problem(given).solution.orders[0].ready


@pytest.mark.parametrize(
    ("machine", "end"),
    [
        ({"calendar": "office"}, 12 * HOUR),  # Thursday and Friday did 16 hours
        ({"calendar": "office", "downtimes": [{"start": -3 * DAY, "end": -3 * DAY + 10 * HOUR}]}, 14 * HOUR),
    ],
)
def test_only_open_time_before_the_start_counts(machine, end):
    assert ready(plater(report("A/1", "running", size=1, start=-4 * DAY), machine=machine, calendars=OFFICE)) == end


def test_that_time_counts_once_in_the_next_replan():
    given = plater(report("A/1", "running", size=1, start=-15 * HOUR))
    plan = solve_problem(given).solution
    given.now = HOUR
    assert (plan.orders[0].ready, ready(replan_of(given, plan, HOUR))) == (5 * HOUR, 5 * HOUR)


@pytest.mark.parametrize("knows_machines", [True, False])
def test_a_start_that_is_moved_past_a_planned_run(knows_machines):
    plan = solve_problem(plater(start="2027-03-07T09:00:00Z")).solution
    if not knows_machines:
        plan.ClearField("machines")
    assert ready(replan_of(plater(), plan, 0)) == 5 * HOUR


def test_a_wait_that_began_before_the_start():
    assert ready(plater(report("A/1", "done", size=1, start=-7 * DAY, end=-6 * DAY), min_wait=7 * DAY)) == DAY


def test_two_runs_under_way_on_one_machine_are_pointed_out():
    given = plater(report("A/1", "running", size=1, time_left=5), report("A/2", "running", size=1, time_left=5))
    given.orders[0].quantity = 2
    assert "over_capacity" in warnings(solve_problem(given).solution)


def test_ranks_compare_by_slip_first():
    worse, better = Rank(0, 1, slip=5), Rank(9, 9, slip=0)
    assert (better < worse, better <= worse, worse > better, worse >= better, min(worse, better)) == (
        *[True] * 4,
        better,
    )


def test_that_time_counts_once_if_the_start_moves_on():
    plan = solve_problem(plater(report("A/1", "running", size=1, start=-15 * HOUR))).solution
    later = plater(report("A/1", "running", size=1, start=-16 * HOUR), start="2027-03-08T01:00:00Z")
    assert ready(replan_of(later, plan, 0)) == 4 * HOUR


def test_a_wait_that_began_before_the_start_and_is_over():
    done = report("A/1", "done", size=1, start=-7 * DAY, end=-6 * DAY)
    assert ready(plater(done, min_wait=7 * DAY, now=8 * DAY)) == DAY
