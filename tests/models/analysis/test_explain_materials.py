"""Explain follows a late demand down its pegs, to a machine, a person or a purchase."""

import pytest

from lotwise.v1.explanation_pb2 import Cause
from lotwise_models.compile import InvalidProblem
from tests.models.replan.mornings import report
from tests.models.replan.test_material_mornings import Shop
from tests.support.cases import problem
from tests.support.explaining import CHAINS_ONLY, causes, entry_of, explained
from tests.support.materials import made, next_plan, plant, replan


def pumps(bar=None, demands=(("pump", 5, 10),), **fields):
    """Rotors come in fives, 10 min apart, and five pumps take 5 min."""
    rules = {"batching": {"max_size": 5}, "lot_period": 500}
    products = [made("pump", ("rotor", 1), **rules), made("rotor", ("bar", 1), minutes=2, **rules)]
    return plant(products, demands, materials=[{"id": "bar"} | (bar or {"on_hand": 99})], **fields)


def traced(fields, *orders, **how):
    given = problem(fields)
    return explained(given, next_plan(given), *orders, **{"seconds": CHAINS_ONLY} | how)


def chain(entry):
    return [
        (link.order, Cause.Name(link.cause)[6:], link.duration, link.receipt or link.material or link.machine)
        for link in entry.chain
    ]


RUNS = [("PL-rotor-1", "RUN", 10, "rotor"), ("PL-pump-1", "RUN", 5, "pump")]


@pytest.mark.parametrize(
    ("bar", "first", "words"),
    [
        (
            {"lead_time": 30},
            ("PURCHASE", 30, "bar"),
            'Material "bar" has to be bought, and cannot be there before 30 min',
        ),
        (
            {"lead_time": 30, "receipts": [{"id": "PO-7", "quantity": 5, "time": 20}]},
            ("RECEIPT", 20, "PO-7"),
            'Receipt "PO-7" of material "bar" does not arrive until 20 min',
        ),
    ],
)
def test_a_late_demand_leads_to_what_is_bought(bar, first, words):
    explanation = traced(pumps(bar))
    [demand] = explanation.demands
    assert chain(demand) == [("PL-rotor-1", *first), *RUNS]
    assert demand.message.startswith('Demand "D1" is ')
    assert demand.main_cause.message == f'{words}, which holds up order "PL-rotor-1".'
    assert sum(each.lateness for each in explanation.bottlenecks) == pytest.approx(5)


def test_a_late_demand_leads_to_a_machine_two_levels_down():
    fields = pumps()
    fields["machines"][1]["downtimes"] = [{"end": 1}]
    given = problem(fields)
    plan = next_plan(replan(pumps(), next_plan(problem(pumps())), 0, pins=[{"batch": "PL-rotor-1/1", "start": 1}]))
    explanation = explained(given, plan, seconds=CHAINS_ONLY)
    assert chain(explanation.demands[0]) == [("PL-rotor-1", "DOWNTIME", 1, "rotor"), *RUNS]
    assert [(each.machine, each.waiting_time) for each in explanation.bottlenecks] == [("rotor", 1), ("pump", 0)]


def test_a_late_demand_leads_to_a_person():
    fields = pumps(people=[{"id": "Ann", "skills": ["turning"], "absences": [{"end": 7}]}])
    fields["products"][1]["operations"][0]["modes"][0]["run_staff"] = [{"skill": "turning"}]
    plan = next_plan(replan(pumps(), next_plan(problem(pumps())), 0, pins=[{"batch": "PL-rotor-1/1", "start": 7}]))
    explanation = explained(problem(fields), plan, seconds=CHAINS_ONLY)
    assert chain(explanation.demands[0]) == [("PL-rotor-1", "ABSENCE", 7, "rotor"), *RUNS]
    assert explanation.demands[0].chain[0].skill == "turning"


def test_a_chain_passes_only_through_the_batches_and_the_material_that_its_parts_need():
    explanation = traced(
        pumps({"on_hand": 5, "lead_time": 30}, [("pump", 5, 10), ("pump", 5, 20)]), demands=["D1", "D2"]
    )
    assert [(each.demand, chain(each)) for each in explanation.demands] == [
        ("D2", [("PL-rotor-1", "PURCHASE", 30, "bar"), *RUNS]),
        ("D1", RUNS),
    ]
    assert not explanation.orders


def test_a_planned_order_can_be_named_and_waits_only_for_its_share():
    explanation = traced(pumps(demands=[("pump", 5, 10), ("rotor", 5, 99)]), "PL-pump-1", seconds=60)
    entry = entry_of(explanation, "PL-pump-1")
    assert causes(entry) == {"COMPONENT": 10, "RUN": 5}
    assert not explanation.demands
    assert (entry.alone.ready, entry.alone.proved) == (11, True)  # piece by piece, and before the other five rotors


def test_demands_show_neither_as_orders_nor_as_a_machine_and_what_ifs_count_those_that_are_settled():
    fields = pumps({"on_hand": 5, "lead_time": 30}, [("pump", 5, 10), ("bar", 1, 20)])
    fields["demands"][1]["late_cost_rate"] = 2
    explanation = traced(fields, seconds=60)
    assert [(each.demand, chain(each)) for each in explanation.demands] == [
        ("D2", [("", "PURCHASE", 30, "bar")]),
        ("D1", RUNS),
    ]
    assert {each.order for each in explanation.orders} == {"PL-pump-1", "PL-rotor-1"}
    assert {each.machine for each in explanation.bottlenecks} == {"pump", "rotor"}
    assert entry_of(explanation, "PL-pump-1").one_more.objective_value == pytest.approx(20)


def test_a_plan_with_nothing_to_make_is_explained():
    [demand] = traced(pumps({"lead_time": 30}, [("bar", 1, 20)]), seconds=60).demands
    assert chain(demand) == [("", "PURCHASE", 30, "bar")]


def test_a_replan_does_not_blame_the_past_for_what_it_cannot_know():
    fields = pumps({"lead_time": 30})
    plan = next_plan(problem(fields))
    later = next_plan(replan(fields, plan, 42, progress=[report("PL-pump-1/1", "running", time_left=8)]))
    [demand] = explained(problem(fields), later, seconds=CHAINS_ONLY).demands
    assert causes(demand) == {"NOW": 42, "RUN": 3, "SLOW_RUN": 5}


def test_an_unknown_demand_is_refused():
    with pytest.raises(InvalidProblem, match=r'demands: there is no demand "D2"'):
        traced(pumps(), demands=["D2"])


@pytest.mark.parametrize("seed", range(6))
def test_every_chain_fills_the_time_until_its_demand_or_order_is_ready(seed):
    shop = Shop(seed, in_stock=bool(seed % 2))
    for now in (0, 30, 70):
        progress = shop.work_until(now)
        shop.plan = next_plan(replan(shop.fields(), shop.plan, now, progress=progress))
        orders, demands = [each.order for each in shop.plan.orders], [each.demand for each in shop.plan.demands]
        explanation = explained(problem(shop.fields()), shop.plan, *orders, demands=demands, seconds=CHAINS_ONLY)
        ready = {each.order: each.ready for each in shop.plan.orders}
        ready |= {each.demand: each.ready for each in shop.plan.demands}
        chains = {each.order: each for each in explanation.orders if each.chain}
        chains |= {each.demand: each for each in explanation.demands}
        assert chains
        for name, entry in chains.items():
            assert sum(causes(entry).values()) == pytest.approx(ready[name])
        assert not any("COMPONENT" in causes(each) for each in explanation.demands)
