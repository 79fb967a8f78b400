import pickle
import random
from datetime import date, timedelta

import pytest

from lotwise_models.primitives.open_time import FOREVER
from tests.support.cases import instance
from tests.support.small_shop import EVERY_DAY, WEEKDAYS

HOUR = 3_600_000
MONDAY = date(2027, 3, 1)


def shift(start, end, *breaks, days=WEEKDAYS):
    return {"days": days} | hours(start, end) | {"breaks": [hours(*each) for each in breaks]}


def hours(start, end):
    return {"start": f"{start:02}:00", "end": f"{end:02}:00"}


def run_time(calendars, people, staff, machine="", **fields):
    """The open time of a run. People are given as (skills, calendar, absences...), with times in hours."""
    lowered = instance(
        {
            "start": f"{MONDAY}T00:00:00Z",
            "time_unit": "TIME_UNIT_HOUR",
            "calendars": [{"id": name} | own for name, own in calendars.items()],
            "people": [
                {"id": f"p{n}", "skills": list(skills), "calendar": calendar, "absences": absences}
                for n, (skills, calendar, *absences) in enumerate(people)
            ],
            "machines": [{"id": "m", "calendar": machine}],
            "products": [
                {
                    "id": "p",
                    "operations": [{"id": "o", "modes": [{"machine": "m", "batch_time": 1, "run_staff": staff}]}],
                }
            ],
            "orders": [{"id": "A", "product": "p", "quantity": 1}],
        }
        | fields
    )
    return lowered.open_time(0, lowered.orders[0].product.operations[0].modes[0].run_staff)


def in_hours(open_time, until):
    return [(start / HOUR, end / HOUR) for start, end in open_time.spans(0, until * HOUR)]


EARLY, LATE, NIGHT = ({"shifts": [shift(*own, days=EVERY_DAY)]} for own in ((6, 14), (14, 22), (22, 6)))
THREE = {"early": EARLY, "late": LATE, "night": NIGHT}
A, B = {"skill": "a"}, {"skill": "b"}


def test_a_break_after_midnight_belongs_to_the_shift_of_the_day_before():
    calendar = {"shifts": [shift(22, 6, (2, 3)), shift(1, 2, days=["WEEKDAY_WEDNESDAY"])], "holidays": ["2027-03-02"]}
    assert in_hours(run_time({"c": calendar}, [], [], "c"), 72) == [(22, 26), (27, 30), (49, 50), (70, 72)]


def test_an_extra_shift_is_worked_on_a_holiday_of_the_plant():
    calendar = {"shifts": [shift(6, 14)], "extra_shifts": [{"date": "2027-03-01"} | hours(23, 7)]}
    assert in_hours(run_time({"c": calendar}, [], [], "c", holidays=["2027-03-01"]), 48) == [(23, 38)]


def test_a_calendar_of_extra_shifts_alone_closes_for_good():
    open_time = run_time({"c": {"extra_shifts": [{"date": "2029-03-01"} | hours(6, 9)]}}, [], [], "c")
    assert open_time.closes_for_good == (731 * 24 + 9) * HOUR
    assert open_time.may_hold(3 * HOUR)
    assert not open_time.may_hold(3 * HOUR + 1)


def test_an_extra_shift_may_hold_a_run_that_no_weekly_shift_does():
    calendar = {"shifts": [shift(6, 14)], "extra_shifts": [{"date": "2028-03-01"} | hours(14, 20)]}
    for open_time in run_time({"c": calendar}, [], [], "c"), run_time({"c": calendar}, [("a", "c")], [A]):
        assert open_time.may_hold(14 * HOUR)
        assert not open_time.may_hold(14 * HOUR + 1)


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin"])
def test_three_shifts_round_the_clock_never_pause(zone):
    assert run_time(THREE, [("a", name) for name in THREE], [A], time_zone=zone).always


def test_three_shifts_pause_for_one_absence_and_then_never_again():
    people = [("a", "early", {"start": 24, "end": 48}), ("a", "late"), ("a", "night")]
    assert run_time(THREE, people, [A]).stretches(FOREVER) == [(0, 30 * HOUR), (38 * HOUR, FOREVER)]


@pytest.mark.parametrize(
    ("people", "staff", "machine", "closes"),
    [
        ([("a", "early"), ("b", "late")], [A, B], "", 0),
        ([("a", "early"), ("a", "late")], [A | {"count": 2}], "", 0),
        ([("ab", "early")], [A, B], "", 0),
        ([("ab", "early")], [A | {"share": 0.5}, B | {"share": 0.5}], "", None),
        ([("a", "early")], [A], "late", 0),
        ([("a", "early", {"start": 32})], [A], "", 32 * HOUR),
        ([("a", "early", {"start": 32}), ("a", "late")], [A], "", None),
    ],
)
def test_work_stops_for_good_when_its_people_never_meet_again(people, staff, machine, closes):
    assert run_time(THREE, people, staff, machine, holidays=["9999-01-01"]).closes_for_good == closes


def test_people_who_meet_in_one_extra_shift_can_work_then():
    calendars = {"early": EARLY | {"extra_shifts": [{"date": "2027-03-03"} | hours(12, 16)]}, "late": LATE}
    assert run_time(calendars, [("a", "early"), ("b", "late")], [A, B]).stretches(FOREVER) == [(62 * HOUR, 64 * HOUR)]


def test_the_time_before_the_start_counts_the_people_too():
    open_time = run_time(THREE, [("a", "late", {"start": -8, "end": 1})], [A])
    assert open_time.worked_before_zero(48 * HOUR) == (8 + 2) * HOUR
    assert in_hours(pickle.loads(pickle.dumps(open_time)), 24) == [(14, 22)]


def drawn_calendar(draw):
    """A calendar, and the hours of three weeks in which it is open."""
    holiday, extra_day, extra = draw.randrange(21), draw.randrange(21), (draw.randrange(24), draw.randint(1, 20))
    shifts, opens = [], set(range(24 * extra_day + extra[0], 24 * extra_day + sum(extra)))
    for _ in range(draw.randint(1, 3)):
        start, length, days = draw.randrange(24), draw.randint(3, 24), draw.sample(range(7), draw.randint(1, 7))
        pause = start + draw.randrange(length)
        shifts.append(
            shift(start, (start + length) % 24, (pause % 24, (pause + 1) % 24), days=[EVERY_DAY[n] for n in days])
        )
        worked = [day for day in range(-2, 21) if day % 7 in days and day != holiday]
        opens |= {24 * day + hour for day in worked for hour in range(start, start + length) if hour != pause}
    dates = [str(MONDAY + timedelta(day)) for day in (holiday, extra_day)]
    extra_shift = {"date": dates[1]} | hours(extra[0], sum(extra) % 24)
    return {"shifts": shifts, "holidays": dates[:1], "extra_shifts": [extra_shift]}, opens


@pytest.mark.parametrize("seed", range(25))
def test_work_goes_on_in_just_the_hours_in_which_the_machine_and_two_people_are_there(seed):
    draw = random.Random(seed)
    drawn = {name: drawn_calendar(draw) for name in "mxyz"}
    away = draw.randrange(300)
    people = [("a", "x", {"start": away, "end": away + 50}), ("a", "y"), ("a", "z")]
    open_time = run_time({name: own for name, (own, _) in drawn.items()}, people, [A | {"count": 2}], "m")
    drawn["x"][1].difference_update(range(away, away + 50))
    expected = [hour for hour in range(500) if hour in drawn["m"][1] and sum(hour in drawn[n][1] for n in "xyz") >= 2]
    assert [hour for hour in range(500) if open_time.is_open(hour * HOUR)] == expected
    assert open_time.worked(0, 500 * HOUR) == len(expected) * HOUR
