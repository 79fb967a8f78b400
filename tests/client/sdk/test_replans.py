from datetime import UTC, datetime, time
from functools import partial

import pytest

from lotwise.v1 import (
    CHANGE_KIND_ORDER_READY,
    JOB_STATE_SUCCEEDED,
    STATUS_INFEASIBLE,
    STOP_REASON_REPAIRED,
    Solution,
)
from lotwise_client import InvalidInputError, read_replan, write_problem, write_solution
from tests.support import mornings

QUARTER_TO_NINE = datetime(2027, 3, 1, 7, 45, tzinfo=UTC)


@pytest.fixture
def files(tmp_path):
    plant, plan = mornings.planned()
    write_problem(tmp_path / "plant.json", plant)
    write_solution(tmp_path / "plan.xlsx", plant, plan)
    return tmp_path / "plant.json", tmp_path / "plan.xlsx"


@pytest.mark.parametrize("now", [165, QUARTER_TO_NINE])
def test_the_shops_actuals_reach_the_replan(client, files, now, caplog):
    mornings.fill_in(files[1], ("Lathe", "A/3", {"Actual start": time(8, 40)}))
    solution = client.solve(read_replan(*files, now=now), time_limit=60)
    (ready,) = (change for change in solution.changes if change.kind == CHANGE_KIND_ORDER_READY)
    assert (solution.now, ready.old_time, ready.new_time) == (165, 270, 280)
    assert "plan.xlsx: Actuals were read from 1 row" in caplog.text


def test_a_date_needs_a_zone_and_a_problem_with_a_start(files):
    with pytest.raises(InvalidInputError, match="no time zone"):
        read_replan(*files, now=QUARTER_TO_NINE.replace(tzinfo=None))
    plant, _ = mornings.planned()
    plant.ClearField("start")
    write_problem(files[0], plant)
    with pytest.raises(InvalidInputError, match="has no start"):
        read_replan(*files, now=QUARTER_TO_NINE)


def test_a_plan_without_a_schedule_is_refused(files, tmp_path):
    write_solution(tmp_path / "none.json", mornings.planned()[0], Solution(status=STATUS_INFEASIBLE))
    with pytest.raises(InvalidInputError, match="holds no schedule"):
        read_replan(files[0], tmp_path / "none.json", now=0)


def test_a_solve_and_a_job_can_stop_at_the_repaired_baseline(client, files):
    replan = read_replan(*files, now=165)
    *_, last = client.solve_stream(replan, repair_only=True)
    job = client.wait_job(client.submit_job(replan, repair_only=True).id)
    assert (last.stop_reason, list(last.solution.changes)) == (STOP_REASON_REPAIRED, [])
    assert (job.state, job.stop_reason, job.solution.orders) == (
        JOB_STATE_SUCCEEDED,
        last.stop_reason,
        last.solution.orders,
    )


def test_the_other_calls_have_no_option_to_repair(client):
    plant, plan = mornings.planned()
    for call in (
        partial(client.compare, plant),
        partial(client.compare_scenarios, plant, []),
        partial(client.explain, plant, plan),
        partial(client.promise, plant, "pin", 1),
    ):
        with pytest.raises(TypeError, match="no option 'repair_only'"):
            call(repair_only=True)
