"""Why an order is late, and what the bottleneck is. Each wait is planted in a shop that can be worked out by hand."""

import pytest

from lotwise.v1 import explanation_pb2 as pb
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_models.solve import warm_up
from tests.support import small_shop
from tests.support.cases import problem
from tests.support.explaining import CHAINS_ONLY, causes, entry_of, explained
from tests.support.replans import DONE, first_plan, replan_of, tiny_replan
from tests.support.small_shop import EVERY_DAY, batch, edited
from tests.support.solving import solve_problem
from tests.support.tiny import tiny_problem


def product(name, *steps):
    operations = [{"id": step, "modes": [{"machine": machine, "batch_time": time}]} for step, machine, time in steps]
    return {"id": name, "operations": operations, "batching": {"max_count": 1}}


# Alone, X is cut from 0 to 10 and drilled from 10 to 15. Y is turned from 0 to 40, and can be no later.
SHOP = {
    "machines": [{"id": "saw"}, {"id": "mill"}, {"id": "lathe"}],
    "resources": [{"id": "setter", "capacity": 1}],
    "products": [product("pin", ("cut", "saw", 10), ("drill", "mill", 5)), product("rod", ("turn", "lathe", 40))],
    "orders": [
        {"id": "X", "product": "pin", "quantity": 1, "due": 1},
        {"id": "Y", "product": "rod", "quantity": 1, "deadline": 40},
    ],
}
CUT, DRILL = "products[0].operations[0].modes[0]", "products[0].operations[1].modes[0]"
TURN = "products[1].operations[0].modes[0]"
SETTER = [{"resource": "setter"}]
SETUPS = {f"{CUT}.setup_time": 2, f"{TURN}.setup_time": 30, f"{TURN}.batch_time": 10, f"{TURN}.setup_needs": SETTER}
SHIFT = {
    "start": "2027-03-01T00:00:00Z",
    "calendars": [{"id": "day", "shifts": [{"days": EVERY_DAY, "start": "01:00", "end": "09:00"}]}],
}
BLOCKED = {  # Y is cut from 0 to 4, and cannot go on until the lathe is repaired at 30
    "products[1]": product("rod", ("cut", "saw", 4), ("turn", "lathe", 10)) | {"holding": {"raw": 1}},
    "machines[2].downtimes": [{"start": 0, "end": 30}],
    f"{CUT}.batch_time": 25,
    "orders[0].release": 5,
}


def best_plan(edits):
    given = problem(edited(SHOP, edits))
    plan = solve_problem(given).solution
    assert plan.status == STATUS_OPTIMAL
    return given, plan


def link_of(entry, cause):
    (link,) = (link for link in entry.chain if link.cause == pb.Cause.Value(f"CAUSE_{cause}"))
    return link


@pytest.mark.parametrize(
    ("cause", "setting", "planted", "time", "names", "words"),
    [
        ("MATERIAL", {}, {"orders[0].release": 30}, 30, {}, "material is not there until 30 min"),
        ("COMPONENT", {}, {"orders[0].after": [{"order": "Y"}]}, 40, {"orders": ["Y"]}, 'component, order "Y"'),
        (
            "SHIPMENT",
            {"orders[1].due": 1, "orders[1].shipment": "lorry"},
            {"orders[0].shipment": "lorry"},
            40,
            {"orders": ["Y"]},
            'ships with order "Y"',
        ),
        (
            "MACHINE_BUSY",
            {},
            {f"{TURN}.machine": "mill"},
            30,
            {"machine": "mill", "operation": "drill", "orders": ["Y"]},
            'machine "mill" is busy with order "Y"',
        ),
        ("CLOSED_SHIFT", SHIFT, {"machines[1].calendar": "day"}, 50, {"machine": "mill"}, "closed between shifts"),
        ("DOWNTIME", {}, {"machines[0].downtimes": [{"start": 3, "end": 23}]}, 20, {"machine": "saw"}, "is down"),
        (
            "DOWNTIME",
            {f"{CUT}.uninterruptible": True},
            {"machines[0].downtimes": [{"start": 3, "end": 23}]},
            23,
            {"machine": "saw", "start": 0, "end": 23},
            "is down",
        ),
        (
            "RESOURCE",
            SETUPS,
            {f"{CUT}.setup_needs": SETTER},
            30,
            {"resource": "setter", "operation": "cut", "orders": ["Y"]},
            'resource "setter" is taken by order "Y"',
        ),
        (
            "RESOURCE",  # this setup could have been done while X was being cut
            SETUPS | {f"{CUT}.setup_time": 0, f"{DRILL}.setup_time": 4},
            {f"{DRILL}.setup_needs": SETTER},
            24,
            {"resource": "setter", "operation": "drill"},
            'resource "setter"',
        ),
        ("RESOURCE", {f"{TURN}.run_needs": SETTER}, {f"{DRILL}.run_needs": SETTER}, 30, {"orders": ["Y"]}, "setter"),
        (
            "RESOURCE",
            {f"{TURN}.run_needs": SETTER, "transports": [{"from_machine": "saw", "to_machine": "mill", "time": 1}]},
            {"transports[0].needs": SETTER},
            30,
            {"resource": "setter", "machine": ""},
            "setter",
        ),
        ("MIN_WAIT", {}, {"products[0].operations[0].min_wait": 25}, 25, {"operation": "cut"}, "min_wait takes 25 min"),
        ("SETUP", {}, {f"{DRILL}.setup_time": 18}, 8, {"machine": "mill"}, "Setting up"),
        ("MOVE", {}, {"transports": [{"from_machine": "mill", "time": 7}]}, 7, {"operation": ""}, "to dispatch"),
    ],
)
def test_a_planted_wait_is_named_and_without_it_the_order_is_earlier(cause, setting, planted, time, names, words):
    given, plan = best_plan(setting | planted)
    entry = entry_of(explained(given, plan, seconds=CHAINS_ONLY), "X")
    link = link_of(entry, cause)
    assert link.duration == time
    assert {name: getattr(link, name) for name in names} == names
    assert words in link.message
    assert sum(causes(entry).values()) == plan.orders[0].ready
    assert "PLAN" not in causes(entry)

    freed, earlier = best_plan(setting)
    assert earlier.orders[0].ready == plan.orders[0].ready - (25 if cause == "SHIPMENT" else time)
    assert cause not in causes(entry_of(explained(freed, earlier, seconds=CHAINS_ONLY), "X"))


def test_a_blocked_machine_is_told_from_a_busy_one():
    given, plan = best_plan(BLOCKED | {"machines[0].blocking": True})
    link = link_of(entry_of(explained(given, plan, seconds=CHAINS_ONLY), "X"), "MACHINE_BLOCKED")
    assert (link.machine, link.orders, link.duration) == ("saw", ["Y"], 25)
    assert best_plan(BLOCKED)[1].orders[0].ready == plan.orders[0].ready - 25


def test_waiting_to_share_a_load():
    oven = {f"{TURN}.machine": "mill", "machines[1].shared_loads": True, "orders[1].deadline": 52}
    oven |= {f"products[{n}].operations[{1 - n}].family": "hot" for n in (0, 1)}
    oven |= {f"{DRILL}.batch_time": 40, "orders[1].release": 12}
    given, plan = best_plan(oven)
    link = link_of(entry_of(explained(given, plan, seconds=CHAINS_ONLY), "X"), "SHARED_LOAD")
    assert (link.machine, link.duration) == ("mill", 2)
    assert best_plan(oven | {"orders[1].release": 0})[1].orders[0].ready == plan.orders[0].ready - 2


def replanned(edits, **fields):
    given, plan = best_plan({})
    replan = problem(edited(SHOP, edits) | fields)
    replan.baseline.CopyFrom(plan)
    return given, replan, solve_problem(replan).solution


WAITING_AT_SAW = {"orders[0].progress": [{"batch": "X/1", "state": "PROGRESS_STATE_WAITING", "operation": "cut"}]}


def cut(**report):
    return {"orders[0].progress": [{"batch": "X/1", "state": DONE, "operation": "cut"} | report]}


@pytest.mark.parametrize(
    ("edits", "now", "coming"),
    [
        (WAITING_AT_SAW, 6, {"RUN": 15}),
        ({"orders[0].pins": [{"batch": "X/1", "operation": "drill", "start": 22}]}, 6, {"RUN": 9, "PIN": 12}),
        (cut(state="PROGRESS_STATE_RUNNING", time_left=7), 6, {"RUN": 9, "SLOW_RUN": 3}),
        (cut(end=13), 13, {"RUN": 5}),
        (cut(start=4, end=14), 14, {"RUN": 5}),
    ],
)
def test_a_replans_chain_gives_causes_only_from_now_on(edits, now, coming):
    plain, replan, plan = replanned(edits, now=now)
    for given in (replan,) if "PIN" in coming else (replan, plain):  # only the replan's problem holds its pins
        assert causes(entry_of(explained(given, plan, seconds=CHAINS_ONLY), "X")) == {"NOW": now} | coming


def test_a_frozen_run_waits_for_material_that_has_since_come():
    replan = problem(SHOP | {"now": 1, "frozen_until": 50})
    replan.baseline.CopyFrom(best_plan({"orders[0].release": 30})[1])
    plan = solve_problem(replan).solution
    entry = entry_of(explained(replan, plan), "X")
    assert causes(entry) == {"NOW": 1, "FROZEN": 29, "RUN": 15}
    assert entry_of(explained(problem(SHOP), plan, seconds=CHAINS_ONLY), "X").main_cause.cause == pb.CAUSE_FROZEN
    replan.frozen_until = 0
    assert solve_problem(replan).solution.orders[0].ready == entry.alone.ready == 16


def test_alone_an_order_is_as_early_as_a_solve_of_it_alone():
    busy = {f"{TURN}.machine": "mill", "orders[0].release": 2}
    alone = entry_of(explained(*best_plan(busy)), "X").alone
    assert (alone.ready, alone.proved, alone.sizes) == (17, True, [1])
    assert alone.message == (
        "With the shop to itself, it could be ready at 17 min: 28 min earlier and still 16 min late. That is proved."
    )


def test_alone_an_order_keeps_a_setup_that_is_under_way():
    given, plan = best_plan({f"{CUT}.setup_time": 8})
    replan = replan_of(given, plan, 5)
    assert entry_of(explained(replan, plan), "X").alone.ready == 23


def test_alone_an_order_still_needs_its_component_which_is_explained_too():
    explanation = explained(*best_plan({"orders[0].after": [{"order": "Y"}]}), "X")
    assert entry_of(explanation, "X").alone.ready == 55
    assert causes(entry_of(explanation, "Y")) == {"RUN": 40}


def test_a_batch_that_is_kept_in_the_store_is_found_to_wait_for_the_machine_further_on():
    given, plan = best_plan({f"{TURN}.machine": "mill"})
    late = plan.orders[0].batches[0]
    late.start = late.steps[0].setup_start = late.steps[0].start = 30
    late.steps[0].end = late.steps[0].leave = 40
    assert causes(entry_of(explained(given, plan, seconds=CHAINS_ONLY), "X")) == {"RUN": 15, "MACHINE_BUSY": 30}


def test_a_gap_in_a_hand_made_plan_is_called_the_plans_choice():
    dawdling = {"orders[1].batches[0]": batch(2, 50, 57, ("cut", "saw", 50, 50, 54), ("drill", "mill", 55, 55, 57))}
    explanation = explained(small_shop.shop({"orders[1].due": 20}), small_shop.plan(dawdling), seconds=CHAINS_ONLY)
    entry = entry_of(explanation, "B")
    assert causes(entry) == {"MACHINE_BUSY": 11, "RUN": 6, "MOVE": 1, "PLAN": 39}
    assert entry.message == (
        'Order "B" is 37 min late: due at 20 min, ready at 57 min. The plan leaves it waiting for 39 min with '
        "nothing in its way, so a longer search may help."
    )


def test_priced_lateness_is_shown_to_be_cheaper_than_being_on_time():
    fast = {"machine": "lathe", "batch_time": 1, "unit_cost": 50}
    edits = {"products[0].operations[0].modes[1]": fast, "orders[0].due": 10, "orders[0].late_cost_rate": 2}
    entry = entry_of(explained(*best_plan(edits | {"orders[1].deadline": 99})), "X")
    assert "Its lateness is priced, at 10.00," in entry.message
    assert (entry.on_time.objective_value, entry.on_time.proved) == (50, True)
    assert entry.on_time.message.endswith("40.00 higher, at 50.00. That is proved. So it is better to be late.")


def test_the_bottleneck_is_what_accounts_for_lateness_even_if_a_machine_is_busier():
    first, second, *_ = explained(*best_plan(SETUPS | {f"{CUT}.setup_needs": SETTER}), seconds=CHAINS_ONLY).bottlenecks
    assert (first.resource, first.waiting_time, first.lateness) == ("setter", 30, 30)
    assert first.utilisation == pytest.approx(32 / 47)
    assert first.message.endswith("It accounts for 30 min of lateness, which is 65 % of all.")
    assert (second.machine, second.waiting_time) == ("saw", 0)


def test_what_holds_up_a_component_is_the_bottleneck_of_its_assembly():
    down = {"machines[2].downtimes": [{"start": 0, "end": 100}], "orders[1].deadline": 140}
    given, plan = best_plan(down | {"orders[0].after": [{"order": "Y"}], "orders[0].due": 60})
    first = explained(given, plan, seconds=CHAINS_ONLY).bottlenecks[0]
    assert (first.machine, first.waiting_time, first.lateness) == ("lathe", 100, 95)


def test_with_no_lateness_the_bottleneck_is_the_busiest():
    found = explained(small_shop.shop(), small_shop.plan(), seconds=CHAINS_ONLY).bottlenecks
    assert [(each.machine, each.lateness) for each in found] == [("saw", 0), ("mill", 0)]
    assert (found[0].utilisation, found[0].waiting_time) == (pytest.approx(15 / 18), 11)


@pytest.mark.parametrize("draw", [lambda seed: problem(tiny_problem(seed, scale=1 + seed % 3)), tiny_replan])
def test_every_chain_adds_up_to_the_time_until_its_order_is_ready(draw):
    warm_up()
    seen = set()
    for seed in range(60):
        given = draw(seed)
        if (plan := first_plan(given)) and not plan.violations:
            explanation = explained(given, plan, *(order.id for order in given.orders), seconds=CHAINS_ONLY)
            for order in plan.orders:
                entry = entry_of(explanation, order.order)
                assert sum(causes(entry).values()) == pytest.approx(order.ready), seed
                assert all(0 < link.duration <= link.end - link.start + 1e-9 for link in entry.chain), seed
                seen |= set(causes(entry))
    assert len(seen) >= 12


@pytest.mark.parametrize(("repaired", "waits"), [(100, {"DOWNTIME": 90}), (45, {"MACHINE_BUSY": 40})])
def test_a_wait_is_named_only_if_a_later_one_does_not_make_it_harmless(repaired, waits):
    """Y has the saw until 40, so X reaches the mill at 50. That matters only if the mill is repaired before."""
    given, plan = best_plan({f"{TURN}.machine": "saw", "machines[1].downtimes": [{"start": 0, "end": repaired}]})
    chain = entry_of(explained(given, plan, seconds=CHAINS_ONLY), "X").chain
    named = {pb.Cause.Name(link.cause).removeprefix("CAUSE_"): link.duration for link in chain}
    assert {cause: time for cause, time in named.items() if cause != "RUN"} == waits
