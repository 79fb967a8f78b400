import math
import subprocess
import sys

import pytest

from benchmarks import plants
from lotwise.v1.fault_pb2 import SEVERITY_ERROR, SEVERITY_WARNING
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveRequest
from lotwise_models.compile import InvalidProblem, compile_problem, unknown_fields, validate
from lotwise_models.limits import Limits
from tests.support.cases import case_names, load_case
from tests.support.cases import problem as problem_of
from tests.support.small_shop import CUT, DRILL, ON_MILL, ON_SAW, WEEKDAYS, shop

START = {"start": "2027-03-01T00:00:00Z"}
DAYS = START | {
    "calendars": [{"id": "days", "shifts": [{"days": WEEKDAYS, "start": "06:00", "end": "14:00"}]}],
    "machines[0].calendar": "days",
}
CREW = {"resources": [{"id": "crew", "capacity": 1}]}
UNKNOWN_FIELD_99 = b"\x98\x06\x01"


def found(problem, severity=SEVERITY_ERROR, limits=None):
    return [(f.code, f.field) for f in validate(problem, limits or Limits()) if f.severity == severity]


@pytest.mark.parametrize("name", case_names("invalid"))
def test_an_invalid_case_names_its_field(name):
    problem, expect = load_case(name)
    with pytest.raises(InvalidProblem) as refusal:
        compile_problem(problem)
    assert [fault.field for fault in refusal.value.faults] == [expect["invalid"]]
    assert expect["invalid"] in str(refusal.value)


@pytest.mark.parametrize("folder", ["core", "papers", "inspection", "shop"])
def test_cases_with_a_schedule_have_no_fault(folder):
    for name in case_names(folder):
        problem, expect = load_case(name)
        assert expect.get("status") == "STATUS_INFEASIBLE" or validate(problem) == [], name


@pytest.mark.parametrize(
    ("edits", "code", "field"),
    [
        ({"orders": []}, "missing", "orders"),
        ({"orders[0].id": ""}, "invalid_id", "orders[0].id"),
        ({"machines[2]": {"id": "*"}}, "invalid_id", "machines[2].id"),
        ({"orders[0].id": "x" * 257}, "limit_exceeded", "orders[0].id"),
        ({f"{DRILL}.id": "cut"}, "repeated", f"{DRILL}.id"),
        ({"transports[0].to_machine": "lathe"}, "unknown_reference", "transports[0].to_machine"),
        ({"machines[0].calendar": "days"}, "unknown_reference", "machines[0].calendar"),
        ({f"{ON_SAW}.run_needs": [{"resource": "x"}]}, "unknown_reference", f"{ON_SAW}.run_needs[0].resource"),
        ({"orders[0].after": [{"order": "C"}]}, "unknown_reference", "orders[0].after[0].order"),
        ({"orders[0].after": [{"order": "B"}] * 2}, "repeated", "orders[0].after[1].order"),
        ({"orders[0].batching.sizes": [5, -1]}, "negative", "orders[0].batching.sizes[1]"),
        ({"orders[0].due": "Infinity"}, "not_finite", "orders[0].due"),
        ({"orders[0].weight": -1, "orders[0].due": 9}, "negative", "orders[0].weight"),
        ({"products[0].pallet_cost": 1e300}, "out_of_range", "products[0].pallet_cost"),
        ({f"{CUT}.inspection.defect_rate": 2}, "out_of_range", f"{CUT}.inspection.defect_rate"),
        ({f"{CUT}.inspection.sample_fraction": 10}, "out_of_range", f"{CUT}.inspection.sample_fraction"),
        ({f"{ON_SAW}.unit_time": 1e-9}, "timeless_run", ON_SAW),
        ({"machines[0].changeovers": [{"to_family": "a"}]}, "missing", "machines[0].changeovers[0].from_family"),
        ({"machines[0].downtimes": [{"start": 5, "end": 5}]}, "empty_downtime", "machines[0].downtimes[0].end"),
        ({"calendars": DAYS["calendars"]}, "missing_start", "start"),
        ({"start": "0001-01-01T00:00:00Z"}, "out_of_range", "start"),
        *(({"time_zone": zone}, "invalid_time_zone", "time_zone") for zone in ("CEST", "Europe", "../x", "localtime")),
        *(
            (DAYS | {"calendars[0].shifts[0].end": time}, "invalid_clock_time", "calendars[0].shifts[0].end")
            for time in ("", "24:01", "2pm", "14:60")
        ),
        *(
            (DAYS | {"calendars[0].holidays": [day]}, "invalid_date", "calendars[0].holidays[0]")
            for day in ("2027-02-30", "01.05.2027", "20270501")
        ),
        (DAYS | {"calendars[0].shifts[0].days": [0]}, "missing", "calendars[0].shifts[0].days[0]"),
        # Small inputs that explode.
        ({"orders[0].quantity": 10**9 + 1}, "limit_exceeded", "orders[0].quantity"),
        ({"orders[0].quantity": 10**9, "orders[0].batching.max_size": 1}, "limit_exceeded", "orders[0].quantity"),
        ({"orders[0].quantity": 10**9}, "beyond_horizon", "orders[0].quantity"),
        (START | {"orders[0].due_at": "9999-12-31T00:00:00Z"}, "beyond_horizon", "orders[0].due_at"),
        ({"orders[0].deadline": -1e300}, "beyond_horizon", "orders[0].deadline"),
        ({f"{ON_SAW}.setup_time": 1e300}, "beyond_horizon", f"{ON_SAW}.setup_time"),
        ({f"{CUT}.min_wait": 6e6, "orders[1].release": 6e6}, "beyond_horizon", "orders[1].quantity"),
        (
            DAYS | {"calendars[0].shifts[0].end": "06:01", "orders[1].quantity": 5000},
            "beyond_horizon",
            "orders[1].quantity",
        ),
    ],
)
def test_one_slip_gives_one_error(edits, code, field):
    assert found(shop(edits)) == [(code, field)]


def test_every_number_in_the_format_refuses_what_is_not_finite_or_negative():
    problem = shop(
        CREW
        | {
            "machines[0].changeovers": [{"from_family": "*", "to_family": "*"}],
            "machines[0].downtimes": [{"start": 1, "end": 2}],
            "transports[0].needs": [{"resource": "crew"}],
            "products[0].holding": {},
            "products[0].batching": {},
            f"{CUT}.inspection": {},
            "orders[0].due": 50,
            "orders[1].due": 50,
            "objective": "OBJECTIVE_TOTAL_COST",
        }
    )

    def numbers(message, path):
        for field in message.DESCRIPTOR.fields:
            value = getattr(message, field.name)
            if field.type in (field.TYPE_DOUBLE, field.TYPE_INT32) and not field.is_repeated:
                yield message, field, path + field.name
            elif field.message_type and field.is_repeated and field.name != "labels":
                for position, item in enumerate(value):
                    yield from numbers(item, f"{path}{field.name}[{position}].")
            elif field.message_type and not field.is_repeated and message.HasField(field.name):
                yield from numbers(value, f"{path}{field.name}.")

    instants = ("release", "due", "deadline", "start", "end", "now", "frozen_until")  # they may lie before time 0
    tried = 0
    for message, field, path in list(numbers(problem, "")):
        values = [math.nan, math.inf] if field.type == field.TYPE_DOUBLE else []
        for value in values + ([] if field.name in instants else [-1]):
            had, before = field.has_presence and message.HasField(field.name), getattr(message, field.name)
            setattr(message, field.name, value)
            assert [where for _, where in found(problem)] == [path]
            setattr(message, field.name, before)
            if field.has_presence and not had:
                message.ClearField(field.name)
            tried += 1
    assert tried > 100


def test_all_faults_come_in_one_go_with_their_ids_and_advice():
    faults = validate(shop({f"{ON_MILL}.machine": "Mil", "orders[0].quantity": 0, "orders[1].product": "gear"}))
    assert [fault.message for fault in faults] == [
        'Product "pin", operation "drill", machine "Mil": there is no machine "Mil". Did you mean "mill"?',
        'Order "A": quantity is 0. It must be at least 1.',
        'Order "B": there is no product "gear". Use one of "pin".',
    ]


def test_thousands_of_unknown_references_each_get_the_nearest_id():
    problem = shop({"orders": [{"id": "first", "product": "pin", "quantity": 1}]})
    for number in range(1, 20_000):
        order = problem.orders.add(id=f"SO-{number:05}", product="pin", quantity=1)
        if number % 10 == 0:
            order.after.add(order=(f"S0-{number - 1:05}", f"SO-{number - 1:05}x")[number % 20 == 0])
    messages = [fault.message for fault in validate(problem)]
    assert [message[-11:] for message in messages] == [f'"SO-{number:05}"?' for number in range(9, 19_999, 10)]


def test_a_long_chain_of_components_is_fine_and_only_the_orders_of_a_cycle_are_named():
    problem = shop({"orders": []})
    for number in range(5000):
        problem.orders.add(id=str(number), product="pin", quantity=1, after=[{"order": str(number + 1)}])
    problem.orders.add(id="5000", product="pin", quantity=1, deadline=1e6)
    assert validate(problem) == []
    problem.orders[5000].after.add(order="4998")
    assert found(problem) == [("cycle", f"orders[{number}].after") for number in (4998, 4999, 5000)]


@pytest.mark.parametrize(
    ("limits", "field"),
    [
        (Limits(orders=1), "orders"),
        (Limits(machines=1), "machines"),
        (Limits(route_operations=1), "products[0].operations"),
        (Limits(quantity=3), "orders[0].quantity"),
        (Limits(order_batches=1), "orders[0].quantity"),
        (Limits(schedule_steps=5), "orders"),
        (Limits(id_length=4), f"{DRILL}.id"),
    ],
)
def test_each_limit_is_a_setting(limits, field):
    assert found(shop({"products[0].batching.max_size": 2}), limits=limits) == [("limit_exceeded", field)]


def test_a_problem_just_within_every_limit_passes():
    limits = Limits(2, 2, 2, quantity=4, order_batches=2, schedule_steps=6, horizon_years=1, id_length=5)
    assert validate(shop({"products[0].batching.max_size": 2, "orders[0].due": 365 * 1440}), limits) == []


def test_checking_stops_when_the_errors_would_flood_the_answer():
    problem = Problem.FromString(shop().SerializeToString() + b"\x5a\x00" * 60_000)  # empty products
    faults = validate(problem)
    assert (len(faults), faults[-1].code) == (100_001, "too_many_faults")


def test_unknown_fields_and_enum_values_are_refused_with_their_path():
    problem = shop(DAYS)
    problem.products[0].operations[1].modes[0].MergeFromString(UNKNOWN_FIELD_99)
    problem.calendars[0].shifts[0].days.append(8)
    problem.objective = 9
    assert found(problem) == [
        ("unknown_enum_value", "objective"),
        ("unknown_field", ON_MILL),
        ("unknown_enum_value", "calendars[0].shifts[0].days[5]"),
    ]


def test_unknown_fields_are_found_in_any_message():
    request = SolveRequest(problem=shop({"orders[0].labels": {"customer": "Acme"}}))
    assert unknown_fields(request, "") == []
    request.options.MergeFromString(UNKNOWN_FIELD_99)
    assert [fault.field for fault in unknown_fields(request, "request")] == ["request.options"]


@pytest.mark.parametrize(
    ("edits", "code", "field"),
    [
        ({f"{ON_SAW}.unit_time": 0.00004}, "rounded", f"{ON_SAW}.unit_time"),
        ({f"{DRILL}.max_wait": 5}, "no_effect", f"{DRILL}.max_wait"),
        ({"orders[0].weight": 2}, "no_effect", "orders[0].weight"),
        ({"orders[0].weight": 2, "orders[0].due": 9, "orders[0].late_cost_rate": 1}, "no_effect", "orders[0].weight"),
        (
            {"machines[0].changeovers": [{"from_family": "*", "to_family": "pin/drill"}]},
            "no_effect",
            "machines[0].changeovers[0].to_family",
        ),
        ({"machines[0].initial_family": "pin"}, "no_effect", "machines[0].initial_family"),
        (
            {"machines[0].initial_family": "pin/cut", "machines[0].unlimited": True},
            "no_effect",
            "machines[0].initial_family",
        ),
        (
            {"machines[0].unlimited": True, "machines[1].unlimited": True, "orders[1].batching.keep_together": True},
            "no_effect",
            "orders[1].batching.keep_together",
        ),
        ({"transports[1]": {"from_machine": "saw", "to_machine": "saw", "time": 1}}, "no_effect", "transports[1]"),
        ({"transports[0]": {"time": 1}}, "no_effect", "transports[0]"),
        (CREW, "no_effect", "resources[0]"),
        (CREW | {f"{ON_MILL}.setup_needs": [{"resource": "crew"}]}, "no_effect", f"{ON_MILL}.setup_needs"),
        (DAYS | {"machines[0].calendar": ""}, "no_effect", "calendars[0]"),
        ({"machines[0].downtimes": [{"start": -1e300, "end": -1}]}, "no_effect", "machines[0].downtimes[0]"),
        ({"time_zone": "Europe/Berlin"}, "no_effect", "time_zone"),
        ({f"{CUT}.inspection.unit_cost": 1}, "no_effect", f"{CUT}.inspection.unit_cost"),
    ],
)
def test_warnings(edits, code, field):
    assert [(fault.code, fault.field) for fault in compile_problem(shop(edits)).warnings] == [(code, field)]
    assert found(shop(edits), SEVERITY_WARNING) == [(code, field)]


def test_many_warnings_of_one_kind_are_summed_up():
    orders = [{"id": str(number), "product": "pin", "quantity": 1, "weight": 2} for number in range(50)]
    warnings = validate(shop({"orders": orders}))
    assert len(warnings) == 21
    assert warnings[-1].message.startswith("30 more warnings")


def test_evaluating_loads_no_solver():
    script = "import sys, lotwise_models.analysis.evaluate; print({'ortools', 'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_family_that_no_operation_has_is_warned_of_once_for_each_machine():
    colours = ("white", "yellow", "blue", "black")
    fields = plants.make(3, 1, "plant")
    fields["machines"][0]["changeovers"] = [
        {"from_family": before, "to_family": after, "time": 1} for before in colours for after in colours
    ]
    warned = [fault.message for fault in validate(problem_of(fields)) if fault.code == "no_effect"]
    assert len(warned) == len(colours)
    assert all(colour in message for colour, message in zip(colours, warned, strict=True))
