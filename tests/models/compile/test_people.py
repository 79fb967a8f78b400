import pytest

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, SEVERITY_WARNING
from lotwise_models.compile import compile_problem, validate
from lotwise_models.limits import Limits
from tests.support.cases import case_names, load_case
from tests.support.small_shop import CUT, DRILL, ON_MILL, ON_SAW, WEEKDAYS, shop

SHIFT, ANN = "calendars[0].shifts[0]", "people[0]"
DAYS = {
    "start": "2027-03-01T00:00:00Z",
    "calendars": [{"id": "days", "shifts": [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]}],
    "machines[0].calendar": "days",
}
STAFFED = {"people": [{"id": "Ann", "skills": ["saw"]}], f"{ON_SAW}.run_staff": [{"skill": "saw"}]}
CENTRE = {"machines[0].work_centre": "cell", "machines[1].work_centre": "cell"}
IN_CENTRE = CENTRE | {ON_SAW: {"work_centre": "cell", "unit_time": 2}}
ONE_FAMILY = {f"{CUT}.family": "steel", f"{DRILL}.family": "steel"}


def pause(start, end):
    return DAYS | {f"{SHIFT}.breaks": [{"start": start, "end": end}]}


def extra(date, start="06:00"):
    return DAYS | {"calendars[0].extra_shifts": [{"date": date, "start": start, "end": "10:00"}]}


def found(edits, severity, limits=None):
    return [(f.code, f.field) for f in validate(shop(edits), limits or Limits()) if f.severity == severity]


def test_the_cases_have_no_fault_but_spare_calendars():
    faults = [fault for name in case_names("people") for fault in validate(load_case(name)[0])]
    assert {(fault.code, fault.field[:9]) for fault in faults} == {("no_effect", "calendars")}


@pytest.mark.parametrize(
    ("edits", "code", "field", "words"),
    [
        (
            STAFFED | {f"{ON_SAW}.run_staff[0].skill": "sav"},
            "unknown_reference",
            f"{ON_SAW}.run_staff[0].skill",
            'nobody has the skill "sav". Did you mean "saw"?',
        ),
        (
            {f"{ON_SAW}.setup_staff": [{"skill": "saw"}]},
            "unknown_reference",
            f"{ON_SAW}.setup_staff[0].skill",
            "List the people",
        ),
        (
            STAFFED | {f"{ON_SAW}.run_staff[1]": {"skill": "saw"}},
            "repeated",
            f"{ON_SAW}.run_staff[1].skill",
            "with a count",
        ),
        (STAFFED | {f"{ON_SAW}.run_staff[0].share": 50}, "out_of_range", f"{ON_SAW}.run_staff[0].share", "at most 1"),
        (STAFFED | {f"{ON_SAW}.run_staff[0].count": -1}, "negative", f"{ON_SAW}.run_staff[0].count", "negative"),
        (STAFFED | {"people[1]": {"id": "Ann", "skills": ["saw"]}}, "repeated", "people[1].id", "same id"),
        (STAFFED | {f"{ANN}.skills[1]": ""}, "missing", f"{ANN}.skills[1]", "is empty"),
        (STAFFED | {f"{ANN}.calendar": "days"}, "unknown_reference", f"{ANN}.calendar", 'Person "Ann"'),
        (
            STAFFED | {f"{ANN}.absences": [{"start": 9, "end": 5}]},
            "empty_downtime",
            f"{ANN}.absences[0].end",
            "an absence",
        ),
        (
            {ON_SAW: {"work_centre": "cell", "unit_time": 2}},
            "unknown_reference",
            f"{ON_SAW}.work_centre",
            "no machine is in",
        ),
        (CENTRE | {f"{ON_SAW}.machine": "cell"}, "unknown_reference", f"{ON_SAW}.machine", "is a work centre"),
        (CENTRE | {f"{ON_SAW}.work_centre": "cell"}, "excluded_combination", f"{ON_SAW}.work_centre", "Remove one"),
        (IN_CENTRE | {f"{CUT}.modes[1]": IN_CENTRE[ON_SAW]}, "repeated", f"{CUT}.modes[1].work_centre", "twice"),
        (IN_CENTRE | {"machines[0].speed": 2, f"{ON_SAW}.unit_time": -1}, "negative", f"{ON_SAW}.unit_time", '"cell"'),
        ({"machines[0].speed": -1}, "negative", "machines[0].speed", "negative"),
        ({"machines[0].speed": 1e-300}, "beyond_horizon", f"{ON_SAW}.unit_time", "at a speed of 1e-300"),
        ({"machines[0].speed": 1e9}, "timeless_run", ON_SAW, "takes no time"),
        (
            {"machines[0].shared_loads": True, f"{ON_SAW}.minor_setup_cost": 1},
            "excluded_combination",
            f"{ON_SAW}.minor_setup_cost",
            "shared_loads",
        ),
        (pause("05:45", "06:15"), "break_outside_shift", f"{SHIFT}.breaks[0]", "from 06:00 to 14:00"),
        (pause("13:45", "14:15"), "break_outside_shift", f"{SHIFT}.breaks[0]", "from 13:45 to 14:15"),
        (pause("09:30", "09:00"), "break_outside_shift", f"{SHIFT}.breaks[0]", "not within"),
        (pause("9", "09:15"), "invalid_clock_time", f"{SHIFT}.breaks[0].start", "a break's start"),
        (extra("6 March"), "invalid_date", "calendars[0].extra_shifts[0].date", "YYYY-MM-DD"),
        (extra("9999-12-31"), "beyond_horizon", "calendars[0].extra_shifts[0].date", "9999-12-31"),
        (extra("2027-03-06", ""), "invalid_clock_time", "calendars[0].extra_shifts[0].start", "HH:MM"),
        (DAYS | {"holidays": ["2027-02-30"]}, "invalid_date", "holidays[0]", "no date"),
        ({"safety_time": -5}, "negative", "safety_time", "negative"),
    ],
)
def test_one_mistake_gives_one_error(edits, code, field, words):
    (error,) = [fault for fault in validate(shop(edits)) if fault.severity == SEVERITY_ERROR]
    assert (error.code, error.field) == (code, field)
    assert words in error.message


@pytest.mark.parametrize(
    ("edits", "field"),
    [
        (STAFFED | {f"{ANN}.skills[1]": "weld"}, f"{ANN}.skills[1]"),
        (STAFFED | {"people[1]": {"id": "Bob"}}, "people[1]"),
        (STAFFED | {f"{ON_MILL}.setup_staff": [{"skill": "saw"}]}, f"{ON_MILL}.setup_staff"),
        (STAFFED | {f"{ANN}.absences": [{"start": -9, "end": -5}]}, f"{ANN}.absences[0]"),
        ({f"{ON_SAW}.minor_setup_time": 1}, f"{ON_SAW}.minor_setup_time"),
        (ONE_FAMILY | {"machines[0].unlimited": True, f"{ON_SAW}.minor_setup_time": 1}, f"{ON_SAW}.minor_setup_time"),
        ({"machines[1].speed": 2, ON_MILL: {"machine": "mill", "batch_time": 1}}, "machines[1].speed"),
        ({"machines[0].work_centre": "c", f"{CUT}.modes[1]": {"work_centre": "c", "unit_time": 1}}, f"{CUT}.modes[1]"),
        ({"holidays": ["2027-03-02"]}, "holidays"),
        (extra("0001-01-01"), "calendars[0].extra_shifts[0]"),
        ({"safety_time": 5}, "safety_time"),
        ({"orders[0].safety_time": 5}, "orders[0].safety_time"),
    ],
)
def test_a_field_with_no_effect_is_named(edits, field):
    assert found(edits, SEVERITY_WARNING) == [("no_effect", field)]
    assert found(edits, SEVERITY_ERROR) == []


def test_a_centre_gives_a_mode_on_each_machine_that_has_none_of_its_own():
    edits = IN_CENTRE | {
        "machines[2]": {"id": "old", "work_centre": "cell", "speed": 0.8, "max_load": 3},
        f"{CUT}.modes[1]": {"machine": "saw", "unit_time": 7},
        f"{ON_SAW}.batch_time": 1,
    }
    modes = compile_problem(shop(edits)).instance.orders[0].product.operations[0].modes
    assert [(mode.machine, mode.unit_time, mode.batch_time, mode.max_size, mode.source) for mode in modes] == [
        (1, 120_000, 60_000, None, 0),
        (2, 150_000, 60_000, 3, 0),
        (0, 420_000, 0, None, 1),
    ]


def test_a_speed_divides_before_rounding():
    """0.0014 s is rounded to 1 ms, but at a speed of 0.4 it is 3.5 ms."""
    edits = {"time_unit": "TIME_UNIT_SECOND", "machines[0].speed": 0.4, f"{ON_SAW}.unit_time": 0.0014}
    assert compile_problem(shop(edits)).instance.orders[0].product.operations[0].modes[0].unit_time == 4


def test_an_order_may_set_the_default_safety_time_aside():
    edits = {"safety_time": 5, "orders[0].due": 50, "orders[1].due": 50, "orders[1].safety_time": 0}
    assert [order.demand.safety_time for order in compile_problem(shop(edits)).instance.orders] == [300_000, 0]


def test_people_and_the_copies_of_modes_are_limited():
    people = {"people": [{"id": f"p{n}", "skills": ["saw"]} for n in range(3)]}
    assert found(STAFFED | people, SEVERITY_ERROR, Limits(machines=2)) == [("limit_exceeded", "people")]
    assert found(IN_CENTRE, SEVERITY_ERROR, Limits(schedule_steps=1)) == [("limit_exceeded", f"{ON_SAW}.work_centre")]


SHIFTS = (
    DAYS
    | STAFFED
    | {
        "calendars[1]": {"id": "nights", "shifts": [{"days": WEEKDAYS, "start": "22:00", "end": "06:00"}]},
        "people": [
            {"id": "Ann", "skills": ["saw"], "calendar": "days"},
            {"id": "Bob", "skills": ["lift"], "calendar": "nights"},
        ],
    }
)
BOTH = [{"skill": "saw"}, {"skill": "lift"}]


@pytest.mark.parametrize(
    ("edits", "code", "words"),
    [
        (
            {"machines[0].calendar": "", f"{ON_SAW}.run_staff": BOTH},
            "never_staffed",
            'operation "cut": machine "saw" runs with someone with the skill "saw" and someone with the skill "lift", '
            "but they are never on duty together.",
        ),
        (
            {f"{ON_SAW}.setup_staff": BOTH},
            "never_staffed",
            'is set up by someone with the skill "lift", but no such person is ever on duty while it is open.',
        ),
        ({f"{ON_SAW}.run_staff[0].count": 2}, "never_staffed", '2 people with the skill "saw", but they are never'),
        (
            {f"{ANN}.absences": [{"start": 361}]},
            "never_staffed",
            'for operation "cut", machine "saw" does not have someone with the skill "saw" for long enough',
        ),
        (
            {"machines[0].calendar": "", f"{ON_SAW}.uninterruptible": True, f"{ON_SAW}.batch_time": 480},
            "run_fits_no_shift",
            'never has someone with the skill "saw" for the 482 min',
        ),
    ],
)
def test_work_that_the_people_can_never_do_is_an_obstacle(edits, code, words):
    fault = validate(shop(SHIFTS | edits))[0]
    assert (fault.code, fault.field) == (code, "orders[0]")
    assert words in fault.message


def test_a_setup_that_nobody_can_do_is_no_obstacle_where_the_machine_is_ready():
    edits = SHIFTS | {f"{ON_SAW}.setup_staff": BOTH, "machines[0].initial_family": "pin/cut"}
    assert validate(shop(edits)) == []
