"""A shop whose weeks differ, and a plan across their bound. Time 0 is Wednesday 24 March 2027, 00:00 in Berlin.

Shifts are from 08:00 to 16:00 on weekdays. The clocks go forward on Sunday, and Monday 29 is a holiday. Lathe 2 is down
for 4 hours on Thursday, and Ann is away on Wednesday 31. Lathe 1 is set up on Friday from 10:00 to 11:00, and runs for
5 hours then and 3 on Tuesday, at half of Ann's attention. Plating then takes 10 hours.
"""

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from tests.support.cases import problem

DAYS = [f"WEEKDAY_{day}DAY" for day in ("MON", "TUES", "WEDNES", "THURS", "FRI")]
MONDAY = 5 * 24 - 1
TUESDAY = MONDAY + 24


def two_weeks(**fields):
    turn = {"work_centre": "Turning", "setup_time": 1, "unit_time": 1, "run_staff": [{"skill": "turn", "share": 0.5}]}
    operations = [
        {"id": "10", "modes": [turn], "labels": {"Description": "Turn"}},
        {"id": "20", "modes": [{"machine": "plater", "batch_time": 10}]},
    ]
    lathe = {"work_centre": "Turning", "calendar": "days"}
    plant = problem(
        {
            "name": "Pins Ltd",
            "start": "2027-03-24T00:00:00+01:00",
            "time_zone": "Europe/Berlin",
            "time_unit": "TIME_UNIT_HOUR",
            "holidays": ["2027-03-29"],
            "calendars": [{"id": "days", "shifts": [{"days": DAYS, "start": "08:00", "end": "16:00"}]}],
            "machines": [
                {"id": "lathe 1"} | lathe,
                {"id": "lathe 2", "downtimes": [{"start": 32, "end": 36}]} | lathe,
                {"id": "plater", "unlimited": True},
            ],
            "people": [
                {"id": "Ann", "skills": ["turn"], "calendar": "days", "absences": [{"start": 167, "end": 191}]},
            ],
            "products": [{"id": "pin", "operations": operations, "labels": {"Item description": "=Pin <b>8"}}],
            "orders": [{"id": "A", "product": "pin", "quantity": 8, "labels": {"customer_name": "Acme"}}],
        }
        | fields
    )
    plan, turned = Solution(), TUESDAY + 11
    batch = plan.orders.add(order="A").batches.add(size=8, start=59, end=turned + 10)
    batch.steps.add(machine="lathe 1", setup_start=58, start=59, end=turned, leave=turned)
    batch.steps.add(machine="plater", setup_start=turned, start=turned, end=turned + 10, leave=turned + 10)
    solution = evaluate(plant, plan)
    assert not solution.violations
    return plant, solution
