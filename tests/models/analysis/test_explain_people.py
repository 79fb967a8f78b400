"""Waits for people, minor setups and the safety margin, in hand-written plans of a shop with two lathes."""

import pytest

from lotwise.v1 import explanation_pb2 as pb
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_client.presentation.figures import best_point
from lotwise_models.analysis.compare import compare
from lotwise_models.limits import Limits
from tests.support.explaining import CHAINS_ONLY, causes, entry_of, explained
from tests.support.replans import replan_of
from tests.support.solving import solve_problem
from tests.support.staffed_shop import (
    ANN,
    BOB,
    ON_LATHES,
    SAM,
    SHOP,
    TURN,
    away,
    plan_of,
    staffed_plan,
    staffed_shop,
    turning,
)

ONLY_ANN = {"people": SHOP["people"][:2]}


def explanation_of(edits=None, **batches):
    return explained(staffed_shop(edits), staffed_plan(edits, **batches), "A", "B", seconds=CHAINS_ONLY)


def link_of(entry, cause):
    (link,) = (link for link in entry.chain if link.cause == pb.Cause.Value(f"CAUSE_{cause}"))
    return link


def test_waiting_for_the_setter():
    entry = entry_of(explanation_of(), "B")
    assert causes(entry) == {"STAFF_BUSY": 2, "SETUP": 2, "RUN": 8}
    link = link_of(entry, "STAFF_BUSY")
    assert (link.skill, link.machine, link.orders) == ("set", "lathe 2", ["A"])
    assert link.message == (
        'For "turn", it waits 2 min for someone who can set up machine "lathe 2": '
        'those with the skill "set" are busy with order "A".'
    )


def test_a_setup_that_is_done_while_the_operator_is_busy_delays_nothing():
    entry = entry_of(explanation_of(ONLY_ANN, B=turning(2, 2, 10, 18)), "B")
    assert causes(entry) == {"STAFF_BUSY": 10, "RUN": 8}
    assert 'someone who can tend machine "lathe 2"' in link_of(entry, "STAFF_BUSY").message


def test_a_machine_that_is_set_up_waits_for_the_operator():
    edits = ONLY_ANN | {"orders[1].quantity": 1}
    entry = entry_of(explanation_of(edits, B=turning(2, 2, 10, 12, size=1)), "B")
    assert [(link.skill, link.start, link.end) for link in entry.chain] == [
        ("set", 0, 2),
        ("", 2, 4),
        ("turn", 4, 10),
        ("", 10, 12),
    ]


def test_half_a_person_is_enough_for_half_a_job():
    edits = ONLY_ANN | {f"{ON_LATHES}.run_staff[0].share": 0.5}
    assert causes(entry_of(explanation_of(edits, B=turning(2, 2, 10, 18)), "B")) == {
        "STAFF_BUSY": 2,
        "SETUP": 2,
        "RUN": 8,
        "PLAN": 6,
    }


def test_a_crew_waits_until_all_of_it_is_free():
    entry = entry_of(explanation_of({f"{ON_LATHES}.run_staff[0].count": 2}, B=turning(2, 2, 10, 18)), "B")
    assert "waits 10 min for 2 people who can tend" in link_of(entry, "STAFF_BUSY").message


@pytest.mark.parametrize(
    ("edits", "first", "time", "skill"),
    [
        (away(SAM, 1, 6), turning(1, 0, 7, 15), 5, "set"),
        (away(ANN, 4, 9) | away(BOB, 4, 9), turning(1, 0, 2, 15), 5, "turn"),
        (away(ANN, 4, 9) | away(BOB, 4, 9) | {f"{ON_LATHES}.uninterruptible": True}, turning(1, 0, 9, 17), 9, "turn"),
    ],
)
def test_people_who_are_absent(edits, first, time, skill):
    entry = entry_of(explanation_of(edits, A=first, B=turning(2, 30, 32, 40)), "A")
    link = link_of(entry, "ABSENCE")
    assert (link.duration, link.skill) == (time, skill)
    assert f'"{link.person}", who has the skill "{skill}", is away' in link.message
    assert sum(causes(entry).values()) == first["end"]
    assert causes(entry).keys() <= {"SETUP", "RUN", "ABSENCE"}


def test_a_closed_machine_counts_before_absent_people():
    edits = away(ANN, 4, 9) | away(BOB, 4, 9) | {"machines[0].downtimes": [{"start": 3, "end": 6}]}
    entry = entry_of(explanation_of(edits, A=turning(1, 0, 2, 16), B=turning(2, 30, 32, 40)), "A")
    assert causes(entry) == {"SETUP": 2, "RUN": 8, "DOWNTIME": 3, "ABSENCE": 3}


def test_an_orders_own_batches_take_turns_with_one_person():
    edits = ONLY_ANN | {"products[0].batching.max_count": 2}
    halves = [turning(1, 0, 2, 6, size=2), turning(2, 2, 6, 10, size=2)]
    entry = entry_of(explanation_of(edits, A=halves, B=turning(1, 20, 20, 28)), "A")
    assert causes(entry) == {"STAFF_BUSY": 6, "RUN": 4}


def test_a_run_under_way_that_pauses_for_another_waits_for_whoever_is_away():
    replan = replan_of(staffed_shop(away(BOB, 6)), staffed_plan(), 6)
    plan = plan_of(A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 16))
    entry = entry_of(explained(replan, plan, "B", seconds=CHAINS_ONLY), "B")
    assert causes(entry) == {"NOW": 6, "ABSENCE": 4, "RUN": 6}
    assert link_of(entry, "ABSENCE").person == "Bob"


def test_a_minor_setup_is_a_setup():
    minor = {f"{TURN}.family": "round", f"{ON_LATHES}.minor_setup_time": 1}
    given = staffed_shop(minor | {"orders[1].product": "axle"})
    given.products.add().CopyFrom(given.products[0])
    given.products[1].id = "axle"
    plan = plan_of(A=turning(1, 0, 2, 10), B=turning(1, 10, 11, 19))
    entry = entry_of(explained(given, plan, "B", seconds=CHAINS_ONLY), "B")
    assert causes(entry) == {"MACHINE_BUSY": 10, "SETUP": 1, "RUN": 8}


def test_the_people_that_a_plan_names_are_checked():
    plan = staffed_plan()
    plan.orders[1].batches[0].steps[0].staff[1].person = "Ann"
    explanation = explained(staffed_shop(), plan, seconds=CHAINS_ONLY)
    assert ([each.code for each in explanation.solution.violations], list(explanation.orders)) == (["overbooked"], [])


def test_a_skill_is_the_bottleneck():
    first = explanation_of(ONLY_ANN | {"orders[1].due": 12}, B=turning(2, 2, 10, 18)).bottlenecks[0]
    assert (first.skill, first.machine, first.lateness, first.waiting_time) == ("turn", "", 6, 10)
    assert first.utilisation == pytest.approx(16 / 18)
    assert first.message.startswith('Those with the skill "turn" are busy for 89 % of their time on duty,')


def test_the_safety_time_is_why_an_order_is_early():
    explanation = explanation_of({"safety_time": 5, "orders[0].due": 15, "orders[1].due": 15})
    assert "It is meant to be at least 5 min early, which is its safety time." in entry_of(explanation, "A").message
    assert "It uses 2 min of its safety time of 5 min." in entry_of(explanation, "B").message


SPLIT_TO_BE_EARLY = {  # whole, A is ready at 10; halved between the lathes, at 8 for a second setup
    "orders": [SHOP["orders"][0] | {"due": 12, "safety_time": 4}],
    "products[0].batching.max_count": 2,
    f"{ON_LATHES}.setup_cost": 5,
}


def test_a_what_if_counts_the_shortfall():
    given = staffed_shop(SPLIT_TO_BE_EARLY)
    fewer = entry_of(explained(given, solve_problem(given).solution), "A").one_fewer
    assert (fewer.objective_value, fewer.safety_shortfall, fewer.proved) == (5, 2, True)
    assert "5.00 lower, at 5.00, and safety shortfall, which counts first, would be 2 min higher" in fewer.message


def test_a_comparison_ranks_by_the_shortfall():
    found = compare(
        staffed_shop(SPLIT_TO_BE_EARLY),
        SolveOptions(time_limit={"seconds": 300}),
        limits=Limits(),
        workers=2,
        cancelled=lambda: False,
    )
    unsplit, ours = found.rows[0], found.rows[-1]
    assert (unsplit.saving, unsplit.metrics.safety_shortfall, ours.metrics.safety_shortfall) == (-5, 2, 0)
    assert [(point.objective_value, point.safety_shortfall) for point in found.trade_off] == [(5, 2), (10, 0)]
    assert best_point(found.trade_off).batches == 2


def test_one_machine_is_named_where_an_order_could_use_two():
    edits = {"products[0].batching": {"max_count": 2, "one_machine": True}}
    explanation = explanation_of(edits, A=[turning(1, 0, 2, 6, size=2), turning(1, 6, 6, 10, size=2)])
    assert ["one_machine" in entry_of(explanation, order).message for order in "AB"] == [True, False]
