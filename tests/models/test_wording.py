from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from lotwise_models.compile import validate
from lotwise_models.wording import instant_text
from tests.support.small_shop import evaluated, shop

MINUTE = 60_000
CHICAGO = {"start": "2027-03-01T12:00:00Z", "time_zone": "America/Chicago"}
BEFORE_CLOCKS_CHANGE = datetime(2027, 3, 14, 1, tzinfo=ZoneInfo("America/Chicago"))


@pytest.mark.parametrize(
    ("time", "start", "text"),
    [
        (90_000, None, "1.5 min"),
        (90_000, BEFORE_CLOCKS_CHANGE, "2027-03-14 01:01:30 (1.5 min)"),
        (90 * MINUTE, BEFORE_CLOCKS_CHANGE, "2027-03-14 03:30 (90 min)"),
        (-90 * MINUTE, BEFORE_CLOCKS_CHANGE, "2027-03-13 23:30 (-90 min)"),
        (2000 * MINUTE, datetime(9999, 12, 31, tzinfo=UTC), "2000 min"),
    ],
)
def test_an_instant_is_on_the_local_clock_if_there_is_one(time, start, text):
    assert instant_text(time, MINUTE, start) == text


def test_violations_date_their_instants_but_not_their_durations():
    solution = evaluated(CHICAGO | {"orders[0].release": 4}, {"orders[1].batches[0].size": 1})
    messages = {violation.code: violation.message for violation in solution.violations}
    assert messages["before_release"].endswith("before its release at 2027-03-01 06:04 (4 min).")
    assert "2027" not in messages["run_time"]


def test_an_obstacle_dates_a_deadline():
    obstacle = validate(shop(CHICAGO | {"orders[0].deadline": 1}))[0]
    assert "its deadline is 2027-03-01 06:01 (1 min)" in obstacle.message
    assert "ready before 2027-03-01 06:" in obstacle.message
