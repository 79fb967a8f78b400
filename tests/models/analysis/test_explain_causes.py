"""The main cause of each late order, in shops and plans that can be worked out by hand."""

import json
from itertools import count
from pathlib import Path

import pytest
from google.protobuf.json_format import Parse

from lotwise.v1 import explanation_pb2 as pb
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL, Solution
from lotwise_models.analysis.explain.what_if.questions import WhatIfs
from tests.models.analysis.test_explain_delays import CUT, TURN, best_plan, cut, product, replanned
from tests.models.analysis.test_explain_people import ONLY_ANN, explanation_of
from tests.support import small_shop
from tests.support.cases import problem
from tests.support.explaining import CHAINS_ONLY, causes, entry_of, explained
from tests.support.replans import first_plan, tiny_replan
from tests.support.small_shop import batch
from tests.support.staffed_shop import ANN, BOB, away, turning
from tests.support.tiny import people_rules, tiny_problem

GEARBOXES = Path(__file__).parent / "misleading_cause"
WEEKDAYS = [f"WEEKDAY_{day}" for day in ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY")]
FRIDAY = {  # time 0 is a Friday at 08:00, and all machines work until 16:00
    "start": "2027-03-05T08:00:00Z",
    "calendars": [{"id": "day", "shifts": [{"days": WEEKDAYS, "start": "08:00", "end": "16:00"}]}],
    **{f"machines[{number}].calendar": "day" for number in range(3)},
}


def main_cause(given, plan, order="X"):
    return entry_of(explained(given, plan, seconds=CHAINS_ONLY), order).main_cause


def queue(orders_in_all, *, unlimited=False):
    """Returns a shop in which each order takes 100 min on one saw and is due at 50, and a plan of them in turn."""
    orders = [{"id": f"O{n}", "product": "pin", "quantity": 1, "due": 50} for n in range(orders_in_all)]
    machines = [{"id": "saw", "unlimited": unlimited}]
    given = problem({"machines": machines, "products": [product("pin", ("cut", "saw", 100))], "orders": orders})
    plan = Solution()
    for n in range(orders_in_all):
        start = 0 if unlimited else 100 * n
        times = {"start": start, "end": start + 100}
        step = {"operation": "cut", "machine": "saw", "setup_start": start, "leave": start + 100} | times
        plan.orders.add(order=f"O{n}", batches=[{"size": 1, "steps": [step]} | times])
    return given, plan


def test_a_breakdown_is_blamed_on_the_broken_machine_and_not_on_a_late_start_two_weeks_ago():
    given = problem(json.loads((GEARBOXES / "problem.json").read_text("utf-8")))
    replan = Parse((GEARBOXES / "replan.json").read_text("utf-8"), Solution())
    explanation = explained(given, replan, seconds=CHAINS_ONLY)
    cause = entry_of(explanation, "SO-5501").main_cause
    assert (cause.cause, cause.machine, cause.order) == (pb.CAUSE_DOWNTIME, "grinder", "WO-202")
    assert cause.message == (
        'Machine "grinder" is down from 2027-04-06 14:00 until 2027-04-07 14:00, which holds up order "WO-202".'
    )
    first = explanation.bottlenecks[0]
    assert (first.machine, first.lateness) == ("grinder", pytest.approx(21 * 60 + 43, abs=1))
    assert first.message.endswith("which is 100 % of all. Downtime causes all of that.")
    assert causes(entry_of(explanation, "WO-202"))["NOW"] == replan.now


def test_an_hours_breakdown_that_costs_a_weekend_is_blamed_for_the_weekend():
    """X needs 7 h 35 min. With the hour lost, it ends on Monday at 08:35."""
    edits = {f"{CUT}.batch_time": 450, "orders[0].due": 480, "machines[0].downtimes": [{"start": 60, "end": 120}]}
    cause = main_cause(*best_plan(FRIDAY | edits))
    assert (cause.cause, cause.duration) == (pb.CAUSE_DOWNTIME, 64 * 60 + 35)
    assert cause.message == 'Machine "saw" is down from 2027-03-05 09:00 until 2027-03-05 10:00.'


@pytest.mark.parametrize(("days", "when"), [(1, "on 2027-03-05"), (2, "from 2027-03-05 to 2027-03-06")])
def test_whole_days_go_by_their_dates(days, when):
    edits = {"start": "2027-03-05T00:00:00Z", "machines[0].downtimes": [{"end": 1440 * days}]}
    assert main_cause(*best_plan(edits)).message == f'Machine "saw" is down {when}.'


def test_a_short_downtime_is_not_blamed_for_a_long_queue():
    edits = {f"{TURN}.machine": "saw", "machines[0].downtimes": [{"start": 41, "end": 44}], "orders[0].due": 15}
    cause = main_cause(*best_plan(edits))
    assert (cause.cause, cause.duration, cause.message) == (
        pb.CAUSE_MACHINE_BUSY,
        40,
        'Machine "saw" is busy with order "Y".',
    )


@pytest.mark.parametrize(
    ("edits", "cause", "message"),
    [
        ({}, pb.CAUSE_RUN, 'There is too little time for 15 min of work, most of it on machine "saw".'),
        ({"orders[0].release": 30, "orders[0].due": 35}, pb.CAUSE_MATERIAL, "The material is not there until 30 min."),
        (
            {"orders[0].release": 30, "orders[0].due": 45, f"{TURN}.machine": "saw"},  # the material is in time
            pb.CAUSE_MACHINE_BUSY,
            'Machine "saw" is busy with order "Y".',
        ),
        (
            FRIDAY | {f"{CUT}.batch_time": 500, "orders[0].due": 600},
            pb.CAUSE_CLOSED_SHIFT,
            'There is too little time for 8 h 25 min of work, with machine "saw" closed for 2 d 16 h.',
        ),
        (
            FRIDAY | {f"{CUT}.batch_time": 500, "orders[0].due": 600, "machines[0].unlimited": True},
            pb.CAUSE_CLOSED_SHIFT,
            'There is too little time, as operation "cut" takes 3 d 20 min at machine "saw".',
        ),
    ],
)
def test_work_shifts_and_material_are_blamed_only_for_what_no_wait_in_the_shop_explains(edits, cause, message):
    found = main_cause(*best_plan(edits))
    assert (found.cause, found.message) == (cause, message)


def test_a_wait_for_the_one_who_is_left_is_blamed_on_the_absence():
    edits = away(BOB, 0, 30) | {"orders[1].due": 12, "people[2].labels": {"Name": "Berg"}}
    explanation = explanation_of(edits, B=turning(2, 2, 10, 18))
    cause = entry_of(explanation, "B").main_cause
    assert (cause.cause, cause.person, cause.skill, cause.duration) == (pb.CAUSE_ABSENCE, "Bob", "turn", 6)
    assert cause.message == '"Bob Berg", who has the skill "turn", is away from 0 min until 30 min.'
    assert explanation.bottlenecks[0].message.endswith("Absence causes all of that.")
    with_no_bob = explanation_of(ONLY_ANN | {"orders[1].due": 12}, B=turning(2, 2, 10, 18))
    assert entry_of(with_no_bob, "B").main_cause.message == 'Those with the skill "turn" are busy with order "A".'


def test_the_end_of_a_shift_is_no_absence():
    shift = [{"id": "late", "shifts": [{"days": WEEKDAYS, "start": "08:09", "end": "16:00"}]}]
    edits = {"start": FRIDAY["start"], "calendars": shift} | {f"people[{n}].calendar": "late" for n in (1, 2)}
    entry = entry_of(explanation_of(edits | away(ANN, 0, 5), A=turning(1, 0, 9, 17), B=turning(2, 30, 32, 40)), "A")
    assert causes(entry) == {"STAFF_OFF_DUTY": 9, "RUN": 8}


def test_lateness_from_before_now_is_put_down_to_nothing():
    _, replan, plan = replanned(cut(start=4, end=14), now=14)
    explanation = explained(replan, plan, seconds=CHAINS_ONLY)
    cause = entry_of(explanation, "X").main_cause
    assert (cause.duration, cause.message) == (5, "It is already overdue, and still needs 5 min of work.")
    assert [(each.machine, each.lateness) for each in explanation.bottlenecks if each.lateness] == [("mill", 5)]
    assert explanation.bottlenecks[0].message.endswith("100 % of all that arises from now on.")


def test_an_order_that_was_finished_late_is_only_overdue():
    cause = main_cause(*replanned({}, now=20)[1:])
    assert (cause.cause, cause.duration, cause.message) == (pb.CAUSE_OVERDUE, 14, "It was finished late, before now.")


def test_a_breakdown_that_is_over_is_mentioned_but_is_no_cause():
    edits = cut(start=0, end=30) | {"machines[0].downtimes": [{"start": 3, "end": 23}], "orders[0].due": 32}
    entry = entry_of(explained(*replanned(edits, now=30)[1:], seconds=CHAINS_ONLY), "X")
    assert entry.main_cause.cause == pb.CAUSE_RUN
    assert entry.message.endswith('Before now, it stood for 20 min while machine "saw" was down.')


def test_an_unlimited_machine_is_no_bottleneck():
    explanation = explained(*queue(5, unlimited=True), seconds=CHAINS_ONLY)
    assert not explanation.bottlenecks
    assert {entry.main_cause.machine for entry in explanation.orders} == {"saw"}
    waited_for = {"machines[0].unlimited": True, "machines[0].downtimes": [{"start": 3, "end": 23}]}
    assert "saw" not in {each.machine for each in explained(*best_plan(waited_for), seconds=CHAINS_ONLY).bottlenecks}


def test_hundreds_of_late_orders_each_get_their_cause_in_days_and_hours(monkeypatch):
    monkeypatch.setattr(WhatIfs, "answer", lambda *_: None)
    explanation = explained(*queue(300))
    assert not explanation.notes
    found = {entry.order: (entry.main_cause.cause, entry.main_cause.duration) for entry in explanation.orders}
    assert found == {"O0": (pb.CAUSE_RUN, 50)} | {f"O{n}": (pb.CAUSE_MACHINE_BUSY, 100 * n) for n in range(1, 300)}
    assert explanation.orders[0].message == (
        'Order "O299" is 20 d 19 h 10 min late: due at 50 min, ready at 20 d 20 h. '
        'Machine "saw" is busy with 299 other orders.'
    )


def test_the_notes_count_just_what_the_answer_lacks():
    calls = count()
    given, plan = queue(20)
    explanation = explained(given, plan, cancelled=lambda: next(calls) > 15)
    untraced = 20 - sum(entry.HasField("main_cause") for entry in explanation.orders)
    assert 0 < untraced < 20
    assert explanation.notes[0] == f"Time ran out with {untraced} of those that are late or asked for not traced."
    assert f"was not tried for {20 - untraced} of {20 - untraced} orders" in explanation.notes[1]


def test_a_longer_search_is_not_advised_for_a_plan_that_is_proved_the_best():
    dawdling = {"orders[1].batches[0]": batch(2, 50, 57, ("cut", "saw", 50, 50, 54), ("drill", "mill", 55, 55, 57))}
    given, plan = small_shop.shop({"orders[1].due": 20}), small_shop.plan(dawdling)
    assert main_cause(given, plan, "B").message.endswith("a longer search may help.")
    plan.status = STATUS_OPTIMAL
    assert main_cause(given, plan, "B").message.endswith("with nothing in its way.")


def test_a_large_plan_in_a_poor_sequence_is_said_to_be_at_fault():
    """Only the last order has a date. It could go first, and be 1,200 min less late."""
    given, plan = queue(13)
    for order in given.orders[:-1]:
        order.ClearField("due")
    notes = explained(given, plan, "O12").notes
    assert notes == [
        "The plan itself is partly at fault: a short search found one with 20 h less lateness in all. "
        "A longer search may help."
    ]


@pytest.mark.parametrize("draw", [lambda seed: problem(tiny_problem(seed, rules=people_rules(seed))), tiny_replan])
def test_just_the_late_have_a_main_cause_and_it_never_lies_in_the_past(draw):
    late = 0
    for seed in range(40):
        given = draw(seed)
        if (plan := first_plan(given)) and not plan.violations:
            explanation = explained(given, plan, *(order.id for order in given.orders), seconds=CHAINS_ONLY)
            for order in plan.orders:
                cause = entry_of(explanation, order.order).main_cause
                assert (0 < cause.duration <= order.lateness + 1e-9) == (order.lateness > 0), seed
                assert cause.cause in (pb.CAUSE_UNSPECIFIED, pb.CAUSE_OVERDUE) or cause.end > plan.now, seed
                late += order.lateness > 0
    assert late >= 10
