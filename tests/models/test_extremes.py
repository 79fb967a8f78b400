"""Small files that ask for much."""

import json
import subprocess
import sys

import pytest

from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.support.cases import CASES, problem
from tests.support.replans import first_plan
from tests.support.servers import environment
from tests.support.small_shop import EVERY_DAY, WEEKDAYS

YEAR = 525_600


def plant(machines, shifts, due):
    modes = [{"machine": f"m{number}", "unit_time": 1} for number in range(machines)]
    return problem(
        {
            "start": "2027-01-04T00:00:00Z",
            "time_zone": "Europe/Berlin",
            "calendars": [{"id": "c", "shifts": shifts}],
            "machines": [{"id": mode["machine"], "calendar": "c", "downtimes": [{"end": 500}]} for mode in modes],
            "products": [{"id": "p", "operations": [{"id": "o", "modes": modes}]}],
            "orders": [{"id": "A", "product": "p", "quantity": 20, "due": due}],
        }
    )


def clock(minutes):
    return "{:02}:{:02}".format(*divmod(minutes, 60))


DAYS = [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]
FLICKER = [{"days": EVERY_DAY, "start": clock(at), "end": clock(at + 1)} for at in range(0, 1440, 2)]


@pytest.mark.parametrize(("machines", "shifts"), [(2000, DAYS), (1, FLICKER)])
def test_a_far_date_with_very_many_shifts_is_refused_before_any_is_laid_out(machines, shifts):
    (fault,) = validate(plant(machines, shifts, 19 * YEAR))
    assert (fault.code, fault.field, "19.0 years" in fault.message) == ("limit_exceeded", "orders[0].due", True)
    assert not validate(plant(machines, shifts, 19 * YEAR), Limits(calendar_stretches=10**8))
    assert first_plan(plant(machines, shifts, 10_000)).metrics.late_orders == 0


def test_an_order_of_100_000_batches_gets_a_plan_within_the_default_memory():
    command = [
        sys.executable,
        "-m",
        "lotwise_client.cli",
        "solve",
        "--json",
        CASES / "limits/batches-100000-memory.json",
    ]
    solution = json.loads(subprocess.run(command, capture_output=True, env=environment(), check=True).stdout)
    assert len(solution["orders"][0]["batches"]) == 100_000
    assert "memory_limit" not in [warning["code"] for warning in solution["warnings"]]
