import pytest

from lotwise_models.compile import compile_problem
from lotwise_models.compile.clock import milliseconds
from lotwise_models.instance import NO_FAMILY, NO_MOVE, OUTSIDE, Objective, Setup, Sizing
from tests.support.cases import problem
from tests.support.materials import plant
from tests.support.small_shop import CUT, EVERY_DAY, ON_MILL, ON_SAW, WEEKDAYS, shop

MINUTE, HOUR = 60_000, 3_600_000


def lowered(edits):
    return compile_problem(shop(edits)).instance


def open_hours(start, shifts, until, holidays=(), downtimes=()):
    """The saw's stretches in Berlin, in hours."""
    shifts = [{"days": days, "start": begins, "end": ends} for days, begins, ends in shifts]
    edits = {
        "time_unit": "TIME_UNIT_HOUR",
        "start": start,
        "time_zone": "Europe/Berlin",
        "calendars": [{"id": "c", "shifts": shifts, "holidays": list(holidays)}],
        "machines[0]": {"id": "saw", "calendar": "c", "downtimes": list(downtimes)},
    }
    return [(a / HOUR, b / HOUR) for a, b in lowered(edits).machines[0].open_time.stretches(until * HOUR)]


@pytest.mark.parametrize(
    ("time", "unit", "expected"),
    [
        (0.0005, 1000, 1),
        (-0.0005, 1000, -1),
        (0.0025, 1000, 3),
        (1.0005, 1000, 1001),  # 1000.4999... in binary
        (0.333333, MINUTE, 20_000),
        (1e20, 1000, 10**23),
    ],
)
def test_times_round_in_decimal_with_halves_away_from_zero(time, unit, expected):
    assert milliseconds(time, unit) == expected


def test_units_and_dates():
    instance = lowered(
        {
            "time_unit": "TIME_UNIT_HOUR",
            "rate_unit": "TIME_UNIT_YEAR",
            "start": "2027-03-01T06:00:00Z",
            "machines[0].cost_rate": 8760,
            "orders[0].due_at": "2027-03-02T07:00:00.0005+01:00",
            "orders[0].release": -5,
        }
    )
    assert instance.machines[0].cost_rate * HOUR == pytest.approx(1)
    assert (instance.orders[0].release, instance.orders[0].demand.due) == (0, 24 * HOUR + 1)
    assert (instance.time_unit, instance.horizon) == (HOUR, 20 * 8760 * HOUR)


@pytest.mark.parametrize(
    ("edits", "objective"),
    [
        ({}, Objective.MAKESPAN),
        ({f"{CUT}.inspection.defect_rate": 0.1}, Objective.MAKESPAN),
        ({"orders[1].due": 0}, Objective.ACTUAL_FLOW_TIME),
        ({"orders[1].due": 0, "orders[1].late_cost_rate": 1}, Objective.TOTAL_COST),
        ({"transports[0].cost": 1}, Objective.TOTAL_COST),
        ({"transports[0].cost": 1, "objective": "OBJECTIVE_MAKESPAN"}, Objective.MAKESPAN),
    ],
)
def test_the_objective_is_inferred(edits, objective):
    assert lowered(edits).objective is objective


def test_the_grid_holds_every_time():
    assert lowered({}).grid == MINUTE
    assert lowered({"orders[0].due": 10.25}).grid == 15_000
    assert lowered({f"{CUT}.inspection": {"sample_fraction": 0.1, "unit_time": 1}}).grid == 1000
    assert lowered({f"{CUT}.inspection": {"sample_fraction": 0.1, "unit_cost": 1}}).grid == MINUTE


@pytest.mark.parametrize(("zone", "grid"), [("UTC", 8 * HOUR), ("Europe/London", HOUR)])
def test_the_grid_holds_shift_bounds_after_a_later_clock_change(zone, grid):
    edits = {
        "time_unit": "TIME_UNIT_DAY",
        "start": "2027-01-04T06:00:00Z",
        "time_zone": zone,
        "calendars": [{"id": "c", "shifts": [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]}],
        "machines[0].calendar": "c",
    }
    assert lowered(edits).grid == grid


def test_an_orders_batching_replaces_the_products_field_by_field():
    instance = lowered(
        {
            "products[0].batching": {"min_size": 3, "max_size": 3, "equal_sizes": True, "keep_together": True},
            "orders[0].batching": {"max_size": 0, "equal_sizes": False, "multiple_of": 2},
        }
    )
    assert instance.orders[0].sizing == Sizing(3, 4, 4, 2, False, (), True)
    assert instance.orders[1].sizing == Sizing(2, 2, 2, 1, True, (), True)


@pytest.mark.parametrize(("max_load", "unit_space", "parts"), [(0.3, 0.1, 3), (1, 1 / 15, 15), (7, 2, 3), (1, 1.01, 0)])
def test_parts_that_fit_a_machine(max_load, unit_space, parts):
    instance = lowered({"machines[0].max_load": max_load, "products[0].unit_space": unit_space})
    assert instance.orders[0].product.operations[0].modes[0].max_size == parts


def test_transport_wildcards():
    legs = [("saw", "mill", 1), ("saw", "*", 2), ("*", "saw", 3), ("*", "*", 4), ("", "*", 5)]
    transports = [{"from_machine": a, "to_machine": b, "time": time} for a, b, time in legs]
    instance = lowered({"transports": transports, "machines[2]": {"id": "lathe"}})
    pairs = [(0, 1), (0, 2), (1, 0), (1, 2), (OUTSIDE, 0)]
    assert [instance.move(*pair).time / MINUTE for pair in pairs] == [1, 2, 3, 4, 5]
    assert instance.move(0, 0) is instance.move(0, OUTSIDE) is NO_MOVE


def test_changeover_wildcards():
    pairs = [("a", "a", 1), ("a", "*", 2), ("*", "b", 3)]
    instance = lowered(
        {"machines[0].changeovers": [{"from_family": a, "to_family": b, "cost": c} for a, b, c in pairs]}
    )
    a, b, other = (instance.families.index(name) for name in ("a", "b", "pin/cut"))
    turns = [(a, a), (a, b), (other, b), (b, b), (b, a), (NO_FAMILY, b)]
    assert [instance.machines[0].setup(*turn, Setup(0, 9)).cost for turn in turns] == [1, 2, 3, 0, 9, 9]


def test_a_run_may_consist_of_its_inspection():
    instance = lowered({f"{ON_SAW}.unit_time": 0, f"{CUT}.inspection": {"sample_fraction": 1, "unit_time": 2}})
    cut = instance.orders[0].product.operations[0]
    assert cut.run_time(cut.modes[0], 3) == 6 * MINUTE


def test_shipments_and_components():
    third = {"id": "C", "product": "pin", "quantity": 1, "shipment": "van", "after": [{"order": "B"}]}
    instance = lowered({"orders[0].shipment": "van", "orders[2]": third, f"{ON_MILL}.unit_cost": 1})
    assert instance.shipments == ((0, 2), (1,))
    assert [(order.components, order.assemblies) for order in instance.orders] == [((), ()), ((), (2,)), ((1,), ())]


def test_shifts_join_and_stop_for_the_weekend_and_a_holiday():
    shifts = [(WEEKDAYS, "6:00", "14:00"), (WEEKDAYS, "13:00", "22:00")]
    thursday_noon = "2027-01-07T12:00:00+01:00"
    assert open_hours(thursday_noon, shifts, 120, ["2027-01-11"]) == [(0, 10), (18, 34), (114, 130)]


def test_a_night_shift_runs_into_a_holiday_but_none_begins_on_it():
    hours = open_hours("2027-01-05T00:00:00+01:00", [(EVERY_DAY, "22:00", "06:00")], 60, ["2027-01-05"])
    assert hours == [(0, 6), (46, 54)]


@pytest.mark.parametrize(
    ("start", "begins", "ends", "expected"),
    [
        ("2027-03-27T12:00:00+01:00", "22:00", "06:00", [(10, 17), (33, 41)]),  # an hour short
        ("2027-10-30T12:00:00+02:00", "22:00", "06:00", [(10, 19), (35, 43)]),  # an hour long
        ("2027-03-27T12:00:00+01:00", "02:30", "06:00", [(14.5, 17), (37.5, 41)]),  # 02:30 is skipped
        ("2027-10-30T12:00:00+02:00", "02:30", "06:00", [(14.5, 19), (39.5, 43)]),  # 02:30 comes twice
    ],
)
def test_shifts_follow_the_local_clock(start, begins, ends, expected):
    assert open_hours(start, [(EVERY_DAY, begins, ends)], 48) == expected


def test_downtimes_cut_shifts():
    downtimes = [{"start": 30}, {"start": -5, "end": 7}, {"start": 9, "end": 11}, {"start": 10, "end": 12}]
    hours = open_hours("2027-01-04T00:00:00+01:00", [(EVERY_DAY, "05:00", "14:00")], 999, downtimes=downtimes)
    assert hours == [(7, 9), (12, 14), (29, 30)]


def test_a_calendar_round_the_clock_closes_only_for_holidays():
    hours = open_hours("2027-01-01T00:00:00+01:00", [(EVERY_DAY, "00:00", "24:00")], 99_999, ["2029-01-01"])
    assert hours == [(0, 731 * 24), (732 * 24, 2**60 / HOUR)]


def test_machines_share_the_open_time_of_a_calendar():
    calendar = {"id": "c", "shifts": [{"days": EVERY_DAY, "start": "06:00", "end": "06:00"}]}
    edits = {"start": "2027-01-01T00:00:00Z", "calendars": [calendar]}
    saw, mill = lowered(edits | {"machines[0].calendar": "c", "machines[1].calendar": "c"}).machines
    assert saw.open_time is mill.open_time
    assert saw.open_time.always


def test_the_drift_of_a_planned_order_is_warned_of_and_allows_for_scrap():
    """A part started takes 999.6 ms at the second operation, which is rounded to 1,000."""
    route = [
        {"id": "cut", "scrap_rate": 0.0004, "modes": [{"machine": "m", "unit_time": 1}]},
        {"id": "turn", "modes": [{"machine": "m", "unit_time": 1}]},
    ]
    fields = plant([{"id": "pin", "operations": route}], [("pin", 9996)], time_unit="TIME_UNIT_SECOND")
    (warning,) = compile_problem(problem(fields)).warnings
    assert (warning.code, warning.field) == ("rounded", "products[0].operations[1].modes[0].unit_time")
    assert 'lengthens the work on order "PL-pin-1" by 4 s' in warning.message
