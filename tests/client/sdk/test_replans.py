from datetime import UTC, datetime, time

import pytest

from lotwise.v1 import CHANGE_KIND_ORDER_READY, STATUS_INFEASIBLE, Solution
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
