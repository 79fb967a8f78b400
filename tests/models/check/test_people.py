"""The rules of people, minor setups and margins, on the small shop's plan."""

import random
from itertools import permutations

import pytest

from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.check.roster import _StaffMatching
from lotwise_models.compile import InvalidProblem
from lotwise_models.primitives.allocation import Staff
from tests.support.small_shop import CUT, DRILL, ON_MILL, ON_SAW, PLAN, SHOP, batch, edited, evaluated, plan, shop

A1, A2, B1 = "orders[0].batches[0]", "orders[0].batches[1]", "orders[1].batches[0]"
ANN, BOB = ({"id": name, "skills": ["saw", "mill"]} for name in ("Ann", "Bob"))
SAW, MILL = {f"{ON_SAW}.run_staff": [{"skill": "saw"}]}, {f"{ON_MILL}.run_staff": [{"skill": "mill"}]}
HALVES = {f"{ON_SAW}.run_staff[0].share": 0.5, f"{ON_MILL}.run_staff[0].share": 0.5}
TWO = {"people": [ANN, BOB]} | SAW | MILL
SETTER = {"people": [ANN], f"{ON_SAW}.setup_staff": [{"skill": "saw"}]}
ONLY_A1 = {"orders": [{"id": "A", "product": "pin", "quantity": 2}]}


def away(person, start, end):
    return person | {"absences": [{"start": start, "end": end}]}


def only_a1(setup_start, start, end):
    steps = ("cut", "saw", setup_start, start, end), ("drill", "mill", end + 1, end + 1, end + 3)
    return {"orders": [{"order": "A", "batches": [batch(2, start, end + 3, *steps)]}]}


def codes(solution):
    return [violation.code for violation in solution.violations]


def staff(step):
    return [(each.person, each.start, each.end, each.share) for each in step.staff]


@pytest.mark.parametrize(
    ("problem_edits", "plan_edits", "expected"),
    [
        (TWO, {}, []),
        (TWO | {"people": [ANN]}, {}, ["understaffed"] * 2),
        (TWO | {"people": [ANN]} | HALVES, {}, []),
        (TWO | {"people": [ANN]} | HALVES | {f"{ON_MILL}.run_staff[0].share": 0.51}, {}, ["understaffed"] * 2),
        (TWO | HALVES | {f"{ON_SAW}.run_staff[0].count": 2}, {}, []),
        (TWO | {f"{ON_SAW}.run_staff[0].count": 2}, {}, ["understaffed"] * 2),
        (TWO | {"people": [ANN, away(BOB, 9, 12)]}, {}, ["understaffed"]),
        (TWO | {"people": [ANN, away(BOB, 10, 12)]}, {}, []),
        (ONLY_A1 | SAW | {"people": [away(ANN, 4, 6)]}, only_a1(0, 3, 9), []),
        (ONLY_A1 | SAW | {"people": [away(ANN, 4, 6)]}, only_a1(0, 3, 7), ["run_time"]),
        (ONLY_A1 | SAW | {"people": [away(ANN, 2, 5)]}, only_a1(0, 3, 9), ["off_duty"]),
        (
            ONLY_A1 | SAW | {"people": [away(ANN, 4, 6)], f"{ON_SAW}.uninterruptible": True},
            only_a1(0, 3, 9),
            ["interrupted"],
        ),
        (ONLY_A1 | SETTER, only_a1(0, 20, 24), []),
        (ONLY_A1, only_a1(0, 20, 24), ["setup_time"]),
        (ONLY_A1 | SETTER | {"people": [away(ANN, 1, 19)]}, only_a1(0, 20, 24), ["setup_time"]),
        (ONLY_A1 | SETTER | {"people": [away(ANN, 0, 1)]}, only_a1(0, 20, 24), ["off_duty"]),
        (ONLY_A1 | SETTER | {"machines[0].initial_family": "pin/cut"}, only_a1(0, 20, 24), ["setup_time"]),
    ],
)
def test_staffed_work(problem_edits, plan_edits, expected):
    assert codes(evaluated(problem_edits, plan_edits)) == expected


def test_evaluate_names_the_moment_at_which_nobody_can_serve():
    assert evaluated(TWO | {"people": [ANN]}).violations[0].message == (
        'Batch "A/1", operation "drill" on "mill": at 8 min its run needs someone with the skill "mill", '
        "but all who have it are busy or away."
    )


def test_a_run_is_handed_over_and_a_waiting_machine_holds_nobody():
    people = {"people": [away(ANN, 22, 99), away(BOB, 0, 22)]}
    solution = evaluated(ONLY_A1 | SETTER | SAW | people, only_a1(0, 20, 24))
    cut, drill = solution.orders[0].batches[0].steps
    assert (cut.setup_end, staff(cut)) == (3, [("Ann", 0, 3, 1), ("Ann", 20, 22, 1), ("Bob", 22, 24, 1)])
    assert not (drill.HasField("setup_end") or drill.staff)
    assert [(each.person, each.work_time, each.duty_time) for each in solution.people] == [
        ("Ann", 5, 22),
        ("Bob", 2, 5),
    ]
    assert [(each.skill, each.work_time, each.duty_time) for each in solution.skills] == [
        ("saw", 7, 27),
        ("mill", 0, 27),
    ]


def test_the_same_person_goes_on_after_a_pause():
    edits = ONLY_A1 | SAW | {"people": [ANN, BOB], "machines[0].downtimes": [{"start": 4, "end": 6}]}
    cut = evaluated(edits, only_a1(0, 3, 9)).orders[0].batches[0].steps[0]
    assert staff(cut) == [("Ann", 3, 4, 1), ("Ann", 6, 9, 1)]


def test_a_load_needs_the_most_that_any_member_needs():
    other = edited(SHOP, {"products[0].id": "bolt", f"{DRILL}.family": "f", f"{ON_SAW}.setup_time": 0})["products"][0]
    other["operations"][1]["modes"][0]["run_staff"] = [{"skill": "mill", "count": 2, "share": 0.25}]
    edits = {"people": [ANN, BOB], "machines[1].shared_loads": True, "products[1]": other, "orders[1].product": "bolt"}
    edits |= {f"{DRILL}.family": "f", f"{ON_MILL}.run_staff": [{"skill": "mill", "share": 0.5}]}
    load = {
        A2: batch(2, 7, 20, ("cut", "saw", 7, 7, 11), ("drill", "mill", 16, 16, 20)),
        B1: batch(2, 11, 20, ("cut", "saw", 11, 11, 15), ("drill", "mill", 16, 16, 20)),
    }
    solution = evaluated(edits, load)
    steps = [order.batches[-1].steps[1] for order in solution.orders]
    assert codes(solution) == []
    assert staff(steps[0]) == staff(steps[1]) == [("Ann", 16, 20, 0.5), ("Bob", 16, 20, 0.5)]
    assert solution.skills[1].work_time == 1 + 4
    assert evaluate(shop(edits), solution) == solution


def named(step, *entries):
    return {f"{step}.staff": [dict(zip(("person", "start", "end", "share"), each, strict=False)) for each in entries]}


CUT_A1, CUT_A2, DRILL_A1 = f"{A1}.steps[0]", f"{A2}.steps[0]", f"{A1}.steps[1]"


@pytest.mark.parametrize(
    ("problem_edits", "plan_edits", "expected"),
    [
        ({}, named(CUT_A1, ("Bob", 3, 5), ("Ann", 5, 7)), []),
        ({}, named(CUT_A1, ("Bob", 3, 5), ("Ann", 6, 7)), ["wrong_staff"]),
        ({}, named(CUT_A1, ("Bob", 0, 7)), ["wrong_staff"]),
        ({}, named(CUT_A1, ("Bob", 3, 7, 0.5)), ["wrong_staff"]),
        ({}, named(CUT_A1, ("Bob", 3, 7), ("Ann", 3, 7)), ["wrong_staff"]),
        ({"people[1].skills": ["mill"]}, named(CUT_A1, ("Bob", 3, 7)), ["wrong_staff"]),
        ({"people[1]": away(BOB, 4, 5)}, named(CUT_A1, ("Bob", 3, 7)), ["off_duty"]),
        ({}, named(CUT_A2, ("Ann", 7, 11)) | named(DRILL_A1, ("Ann", 8, 10)), ["overbooked"]),
        (HALVES | {f"{ON_SAW}.run_staff[0].count": 2}, named(CUT_A1, *[("Ann", 3, 7, 0.5)] * 2), ["wrong_staff"]),
        ({}, {f"{CUT_A1}.setup_end": 3}, []),
        ({}, {f"{CUT_A1}.setup_end": 2}, ["setup_time"]),
    ],
)
def test_the_people_that_a_plan_names_are_checked(problem_edits, plan_edits, expected):
    assert codes(evaluated(TWO | problem_edits, plan_edits)) == expected


def is_accepted(skills, needed, names):
    """Evaluates a plan that names these people for a run, each at a share that leaves room for all."""
    staff = [{"skill": skill, "count": count, "share": 0.1} for skill, count in needed.items()]
    people = [{"id": str(name), "skills": own} for name, own in enumerate(skills)]
    given = only_a1(0, 3, 7) | named(CUT_A1, *((str(name), 3, 7, 0.1) for name in names))
    return "wrong_staff" not in codes(evaluated(ONLY_A1 | {"people": people, f"{ON_SAW}.run_staff": staff}, given))


def test_named_people_are_accepted_exactly_if_they_can_be_matched_to_the_skills():
    draw, outcomes = random.Random(1), set()
    for _ in range(40):
        skills = [["a", "b", "c"]] * 2 + [draw.sample("abc", draw.randint(1, 2)) for _ in range(2)]
        needed = {skill: draw.randint(1, 2) for skill in "abc"}
        seats = [skill for skill, count in needed.items() for _ in range(count)]
        names = draw.choices(range(4), k=len(seats))
        ways = (set(zip(names, order, strict=True)) for order in set(permutations(seats)))
        possible = any(len(way) == len(seats) and all(skill in skills[name] for name, skill in way) for way in ways)
        assert is_accepted(skills, needed, names) == possible
        outcomes.add(possible)
    assert outcomes == {True, False}


def test_the_matching_of_a_large_crew_does_not_overflow_the_stack():
    matching = _StaffMatching(list(range(601)), [[Staff(0, 300, 1), Staff(1, 300, 1)]] * 601)
    assert [matching.augment(number) for number in range(601)] == [True] * 600 + [False]


def test_the_people_that_a_plan_names_are_kept_and_the_rest_are_found():
    solution = evaluated(TWO, named(CUT_A2, ("Bob", 7, 11)))
    drill = solution.orders[0].batches[0].steps[1]
    assert staff(solution.orders[0].batches[1].steps[0]) == [("Bob", 7, 11, 1)]
    assert staff(drill) == [("Ann", 8, 10, 1)]
    assert not solution.warnings


def test_a_named_person_who_is_needed_elsewhere_is_replaced_with_a_warning():
    solution = evaluated(TWO | {"people[1].skills": ["saw"]}, named(CUT_A2, ("Ann", 7, 11)))
    assert codes(solution) == []
    assert [warning.code for warning in solution.warnings] == ["staff_changed"]


@pytest.mark.parametrize(
    ("entry", "field"), [(("Eve", 3, 7), "person"), (("Ann", 7, 3), "end"), (("Ann", 3, 7, 2), "share")]
)
def test_staff_that_cannot_be_read_names_its_field(entry, field):
    with pytest.raises(InvalidProblem) as refusal:
        evaluate(shop(TWO), plan(named(CUT_A1, entry)))
    assert [fault.field for fault in refusal.value.faults] == [f"plan.{CUT_A1}.staff[0].{field}"]


@pytest.mark.parametrize(
    ("machine", "product", "setup"), [({}, "bolt", 1), ({}, "pin", 0), ({"setup_every_batch": True}, "bolt", 3)]
)
def test_a_minor_setup_is_due_only_where_the_family_stays_and_the_product_changes(machine, product, setup):
    fields = edited(SHOP, {f"{CUT}.family": "f", f"{ON_SAW}.minor_setup_time": 1, f"{ON_SAW}.minor_setup_cost": 5})
    edits = {
        "products": [fields["products"][0], fields["products"][0] | {"id": "bolt"}],
        "machines[0]": {"id": "saw"} | machine,
        "orders[0].quantity": 2,
        "orders[1].product": product,
    }
    times = {"orders[0].batches": PLAN["orders"][0]["batches"][:1], f"{B1}.steps[0].setup_start": 11 - setup}
    solution = evaluated(edits, times)
    assert codes(solution) == []
    assert solution.cost.setup == (5 if setup == 1 else 0)


def test_an_order_on_one_machine_cannot_use_a_second():
    edits = {"machines[2]": {"id": "spare"}, f"{DRILL}.modes[1]": {"machine": "spare", "unit_time": 1}}
    moved = {f"{A2}.steps[1].machine": "spare"}
    assert codes(evaluated(edits, moved)) == []
    assert codes(evaluated(edits | {"products[0].batching.one_machine": True}, moved)) == ["one_machine"]


@pytest.mark.parametrize(("due", "shortfall", "lateness"), [(30, 0, 0), (20, 3, 0), (18, 5, 0), (10, 5, 8)])
def test_the_shortfall_is_the_part_of_the_safety_time_that_is_used(due, shortfall, lateness):
    firm = evaluated({"safety_time": 5, "orders[1].due": due, "orders[1].weight": 2})
    assert (firm.metrics.safety_shortfall, firm.metrics.firm_lateness, firm.safety_penalty) == (
        2 * shortfall,
        2 * lateness,
        0,
    )
    priced = evaluated({"safety_time": 5, "orders[1].due": due, "orders[1].late_cost_rate": 3})
    assert (priced.metrics.safety_shortfall, priced.safety_penalty) == (0, pytest.approx(3 * shortfall))
    assert (priced.cost.total, priced.objective_value) == pytest.approx((3 * lateness, 3 * (lateness + shortfall)))
