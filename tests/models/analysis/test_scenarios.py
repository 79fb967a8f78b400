"""Scenarios of small shops that begin on Friday 2027-03-12 at 06:00, in hours. Monday 06:00 is hour 72."""

import random

import pytest
from google.protobuf.json_format import ParseDict

from lotwise.v1 import STATUS_INFEASIBLE, Problem, Scenario, SolveOptions
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.analysis.scenarios import compare_scenarios
from lotwise_models.analysis.scenarios.problems import compile_scenario, compile_unchanged
from lotwise_models.compile import InvalidProblem, compile_problem
from lotwise_models.limits import Limits
from tests.support.cases import problem
from tests.support.replans import first_plan
from tests.support.small_shop import WEEKDAYS, edited
from tests.support.tiny import RULES, people_rules, tiny_problem


def calendar(name, start, end, **more):
    return {"id": name, "shifts": [{"days": WEEKDAYS, "start": start, "end": end} | more]}


def shift(day, start="06:00", end="14:00", who=()):
    return {"extra_shifts": [{"shift": {"date": f"2027-03-{day}", "start": start, "end": end}, "who": list(who)}]}


SHOP = {
    "start": "2027-03-12T06:00:00Z",
    "time_unit": "TIME_UNIT_HOUR",
    "calendars": [calendar("day", "06:00", "14:00")],
    "machines": [{"id": "saw", "calendar": "day"}],
    "products": [{"id": "pin", "operations": [{"id": "cut", "modes": [{"machine": "saw", "unit_time": 6}]}]}],
    "orders": [
        {"id": "A", "product": "pin", "quantity": 1, "due": 8},
        {"id": "B", "product": "pin", "quantity": 1, "due": 72},
    ],
}
CREWS = {
    "calendars": [
        calendar("day", "06:00", "14:00", breaks=[{"start": "09:00", "end": "10:00"}]),
        calendar("late", "14:00", "22:00"),
        calendar("office", "08:00", "16:00"),
    ],
    "machines[1]": {"id": "plater", "calendar": "day", "unlimited": True},
    "products[0].operations[0].modes[0].run_staff": [{"skill": "saw"}],
    "people": [
        {"id": name, "skills": ["saw"], "calendar": own} for name, own in (("E", "day"), ("L", "late"), ("O", "office"))
    ],
}
SATURDAY, ANOTHER_SAW = shift(13), {"machine_copies": [{"machine": "saw"}]}


def shop(edits=None):
    return problem(edited(SHOP, edits or {}))


def following(given):
    """Returns the problem with a baseline: its own, or else its first plan."""
    if given.HasField("baseline"):
        return given
    replan = Problem(baseline=first_plan(given))
    replan.MergeFrom(given)
    return replan


def compared(given, *scenarios, seconds=60):
    """Returns the outcomes, each of whose plans Evaluate must accept for its own problem."""
    asked = [each if isinstance(each, Scenario) else ParseDict(each, Scenario()) for each in scenarios]
    options = SolveOptions()
    options.time_limit.FromMilliseconds(round(1000 * seconds))
    how = {"limits": Limits(), "workers": 1, "cancelled": lambda: False}
    outcomes = compare_scenarios(following(given), asked, options, **how).scenarios
    for outcome, scenario in zip(outcomes, [Scenario(), *asked], strict=True):
        own = next((each.problem for each in (outcome, scenario) if each.HasField("problem")), given)
        if outcome.rank:
            judged = evaluate(own, outcome.solution)
            assert not judged.violations
            assert judged.objective_value == pytest.approx(outcome.solution.objective_value)
    return outcomes


def compiled_with(given, scenario):
    unchanged = compile_unchanged(following(given), Limits())
    return compile_scenario(unchanged, ParseDict(scenario, Scenario()), 0, Limits())


def test_a_saturday_and_a_second_saw_save_an_order_and_a_breakdown_costs_one():
    down = {"machines_away": [{"id": "saw", "time": {"start": 0, "end": 8}}]}
    outcomes = compared(shop(), SATURDAY, ANOTHER_SAW, down)
    assert [(each.name, each.rank, each.on_time, each.lateness) for each in outcomes] == [
        ("As it is", 3, 1, 4),
        ("Saturday 2027-03-13 06:00-14:00", 1, 2, 0),
        ("Another saw", 2, 2, 0),  # B is made on Friday, and so waits longer
        ("saw away from 2027-03-12 06:00 to 2027-03-12 14:00", 4, 0, 70 + 28),
    ]
    assert [(each.order, each.old_lateness, each.new_lateness) for each in outcomes[3].lateness_changes] == [
        ("B", 4, 28),
        ("A", 0, 70),
    ]


@pytest.mark.parametrize(
    ("added", "gained"),
    [
        (SATURDAY, {"saw": [(24, 27), (28, 32)], "E": [(24, 27), (28, 32)], "O": [(26, 32)]}),
        (shift(13, "12:00", "18:00"), {"saw": [(30, 36)], "E": [(30, 32)], "L": [(32, 36)], "O": [(30, 34)]}),
        (shift(12, "22:00", "02:00"), {"saw": [(16, 20)], "L": [(16, 20)]}),
        (shift(13, "10:00", "14:00", who=["L", "plater"]), {"plater": [(28, 32)], "L": [(28, 32)]}),
    ],
)
def test_an_extra_shift_is_worked_by_those_whose_hours_it_is(added, gained):
    def times(instance):
        return {each.id: each.open_time for each in instance.machines} | {
            each.id: each.duty for each in instance.workforce.people
        }

    hour, given = 3_600_000, shop(CREWS)
    old, new = times(compile_problem(given).instance), times(compiled_with(given, added).compiled.instance)
    for name, time in new.items():
        extra = [at for at in range(100) if time.is_open(at * hour) != old[name].is_open(at * hour)]
        assert extra == [at for span in gained.get(name, []) for at in range(*span)], name


def test_a_copy_has_all_of_its_machine_but_the_downtimes_and_the_setup():
    own = {"work_centre": "saws", "speed": 2, "changeovers": [{"from_family": "*", "to_family": "*", "time": 1}]}
    edits = {
        "machines[0]": SHOP["machines"][0] | own | {"initial_family": "pin/cut", "downtimes": [{"start": 1, "end": 2}]},
        "machines[1]": {"id": "mill"},
        "products[0].operations[1]": {"id": "trim", "modes": [{"work_centre": "saws", "unit_time": 2}]},
        "products[0].operations[2]": {"id": "drill", "modes": [{"machine": "mill", "unit_time": 1}]},
        "transports": [{"to_machine": "saw", "time": 1}, {"from_machine": "saw", "to_machine": "mill", "time": 2}],
    }
    compiled = compiled_with(shop(edits), ANOTHER_SAW).compiled
    instance, hour = compiled.instance, 3_600_000
    assert (
        compiled.problem.machines[2] == shop({"machines[0]": {"id": "saw copy", "calendar": "day"} | own}).machines[0]
    )
    route = instance.orders[0].product.operations
    assert [[mode.unit_time / hour for mode in each.modes if mode.machine == 2] for each in route] == [[3], [1], []]
    assert (instance.move(-1, 2).time, instance.move(2, 1).time) == (hour, 2 * hour)


def test_an_unchanged_copy_shows_no_difference():
    given = problem(tiny_problem(3, scale=4))
    first, copy = compared(given, Scenario(problem=given), seconds=1)
    assert (copy.solution, copy.rank, list(copy.lateness_changes)) == (first.solution, 1, [])


def test_a_copy_may_have_another_order_or_no_plan_at_all():
    rush = shop({"orders[2]": {"id": "C", "product": "pin", "quantity": 1, "due": 200}})
    _, more, stuck = compared(shop(), Scenario(problem=rush), Scenario(problem=shop({"orders[1].deadline": 5})))
    assert (more.name, more.dated, more.on_time, list(more.lateness_changes)) == ("Scenario 1", 3, 2, [])
    assert (stuck.rank, stuck.solution.status) == (0, STATUS_INFEASIBLE)
    assert "orders[1].deadline" in [each.field for each in stuck.solution.conflict.inputs]


def test_a_shift_that_only_does_harm_is_not_worked():
    """The pinned run would go on into the shift, where the run pinned on the mill needs the only operator."""
    edits = {
        "machines[1]": {"id": "mill"},
        "people": [{"id": "Ann", "skills": ["saw"]}],
        "products[0].operations[0].modes[0]": {"machine": "saw", "unit_time": 10, "run_staff": [{"skill": "saw"}]},
        "products[1]": {
            "id": "key",
            "operations": [
                {"id": "mill", "modes": [{"machine": "mill", "unit_time": 4, "run_staff": [{"skill": "saw"}]}]}
            ],
        },
        "orders": [
            {"id": "A", "product": "pin", "quantity": 1, "pins": [{"batch": "A/1", "start": 0}]},
            {"id": "B", "product": "key", "quantity": 1, "release": 24, "due": 28},
        ],
    }
    copy = Scenario(problem=compiled_with(shop(edits), SATURDAY).compiled.problem)
    best = compared(shop(edits), SATURDAY, copy, seconds=6)  # nothing is proved here, so it takes all of its time
    assert [(each.rank, each.lateness) for each in best] == [(1, 0), (1, 0), (3, 2)]
    assert ("not worked" in best[1].notes[0], "It has more time" in best[2].notes[0]) == (True, True)


@pytest.mark.parametrize(
    ("scenario", "field"),
    [
        (Scenario(problem=shop({"objective": "OBJECTIVE_MAKESPAN"})), "problem.objective"),
        (Scenario(problem=shop({"shop_cost_rate": 1})), "problem.objective"),
        (Scenario(problem=shop({"time_unit": "TIME_UNIT_MINUTE"})), "problem.time_unit"),
        (Scenario(problem=shop({"start": "2027-03-11T06:00:00Z"})), "problem.start"),
        (Scenario(problem=shop({"now": 3})), "problem.now"),
        (Scenario(problem=shop({"orders[1].product": "nail"})), "problem.orders[1].product"),
        (shift(32), "extra_shifts[0].shift.date"),
        (shift(11), "extra_shifts[0].shift.date"),
        (shift(13, "6"), "extra_shifts[0].shift.start"),
        (shift(13, who=["sew"]), "extra_shifts[0].who[0]"),
        ({"machine_copies": [{"machine": "sew"}]}, "machine_copies[0].machine"),
        ({"machine_copies": [{"machine": "saw", "id": "saw"}]}, "machine_copies[0].id"),
        ({"machines_away": [{"id": "saw", "time": {"start": 5, "end": 4}}]}, "machines_away[0].time.end"),
        ({"people_away": [{"id": "Ann"}]}, "people_away[0].id"),
    ],
)
def test_a_scenario_that_cannot_be_compared_names_its_field(scenario, field):
    with pytest.raises(InvalidProblem) as refusal:
        compared(shop(), SATURDAY, scenario)
    assert [fault.field for fault in refusal.value.faults] == [f"scenarios[1].{field}"]


@pytest.mark.parametrize("seed", range(12))
def test_added_capacity_never_ranks_worse_however_short_the_search(seed):
    rules = {*(people_rules(seed) if seed % 2 else RULES), "shifts"} - {"deadlines"}
    drawn = (problem(tiny_problem(seed + 1000 * attempt, rules, scale=3)) for attempt in range(100))
    given = next(each for each in drawn if each.calendars and first_plan(each))
    copy = {"machine_copies": [{"machine": random.Random(seed).choice(given.machines).id}]}
    first, *others = compared(given, copy, shift("01", "12:00", "12:00"), seconds=0.4)
    for outcome in others:
        assert 0 < outcome.rank <= first.rank
        assert (outcome.on_time >= first.on_time, outcome.lateness <= first.lateness + 1e-9) == (True, True)
