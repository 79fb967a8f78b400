"""Random plants with the rules of format 1.1, in which people fall ill over several replans in a row."""

import random
from collections import Counter

import pytest

from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import InvalidProblem, compile_problem, validate
from lotwise_models.solve import warm_up
from tests.models.replan.mornings import steps_of, warnings
from tests.support.cases import problem
from tests.support.explaining import CHAINS_ONLY, causes, entry_of, explained
from tests.support.replans import disturbed, first_plan, plain, replan_of
from tests.support.tiny import people_rules, tiny_problem

EVENTS = ("reports", "breakdown", "frozen", "penalty", "cancelled")


def pauses_a_run(replan):
    return any(fault.code == "run_paused" for fault in validate(replan))


def random_chain(seed):
    """Up to four replans: each one's problem and result."""
    rules = [rule for rule in ("staff", *people_rules(seed)) if rule != "deadlines"]
    given = problem(tiny_problem(seed, rules, scale=1 + seed % 3))
    for order in given.orders:
        order.ClearField("deadline")
    plan = first_plan(given)
    for morning in range(4 if plan else 0):
        draws = [disturbed(given, plan, 16 * seed + 4 * morning + n, EVENTS[seed % 2 :]) for n in range(4)]
        replan = next(filter(pauses_a_run, draws), draws[0])
        try:
            plan = first_plan(replan)
        except InvalidProblem:  # sizes that add up to more than the order
            return
        if plan is None or plan.violations:
            return
        yield replan, plan
        given = plain(replan)


@pytest.fixture(scope="module")
def links():
    warm_up()
    found = [link for seed in range(40) for link in random_chain(seed)]
    assert len(found) > 80
    assert sum("run_paused" in warnings(plan) for _, plan in found) > 2
    return found


def past_of(given):
    instance = compile_problem(given).instance
    facts = {(order.id, n): pin.facts for order in instance.orders for n, pin in enumerate(order.pins) if pin.facts}
    return {key: [fact[1:] for fact in own] for key, own in facts.items()}, instance.present and instance.present.duties


def test_evaluate_gives_back_the_same_people_and_figures(links):
    for replan, plan in links:
        for given in (replan, plain(replan)):
            judged = evaluate(given, plan)
            assert list(judged.violations) == []
            assert not warnings(judged) & {"staff_changed", "filled_in"}
            assert (judged.orders, judged.people, judged.skills) == (plan.orders, plan.people, plan.skills)


def test_so_it_does_for_a_plan_with_no_past():
    for seed in range(40):
        given = problem(tiny_problem(seed, ["shares", *people_rules(seed)[1:]], scale=1 + seed % 3))
        if (plan := first_plan(given)) and not plan.violations:
            assert evaluate(given, plan) == plan


def test_as_the_next_baseline_it_lowers_to_the_same_past(links):
    for replan, plan in links:
        assert past_of(replan_of(plain(replan), plan, replan.now)) == past_of(replan)


def test_with_nothing_changed_a_later_replan_changes_nothing(links):
    for seed, (replan, plan) in enumerate(links):
        now = random.Random(seed).randint(int(replan.now), max(int(replan.now), int(plan.metrics.makespan)))
        later = evaluate(replan_of(plain(replan), plan, now), without_coming_staff(plan))
        assert (list(later.violations), list(later.changes)) == ([], [])
        assert [step.staff for step in steps_of(later.orders).values()] == [
            step.staff for step in steps_of(plan.orders).values()
        ]


def without_coming_staff(plan):
    """Evaluate then has to choose the people, as a solve does."""
    bare = type(plan)(orders=plan.orders, time_unit=plan.time_unit)
    for step in steps_of(bare.orders).values():
        step.ClearField("staff")
        step.ClearField("begun")
    return bare


def test_usage_is_the_sum_of_what_the_steps_list(links):
    for _, plan in links:
        runs = {(step.machine, step.load) if step.load else key: step for key, step in steps_of(plan.orders).items()}
        work = Counter()
        for each in (each for step in runs.values() for each in step.staff):
            work[each.person] += (each.end - each.start) * each.share
        assert [usage.work_time for usage in plan.people] == pytest.approx([work[each.person] for each in plan.people])


def test_nobody_is_named_for_a_time_at_which_they_are_away(links):
    for replan, plan in links:
        absences = {person.id: person.absences for person in replan.people}
        for each in (each for step in steps_of(plan.orders).values() for each in step.staff):
            for away in absences[each.person]:
                assert each.end <= away.start or (away.HasField("end") and away.end <= each.start)


def test_every_chain_adds_up_to_the_time_until_its_order_is_ready(links):
    seen = set()
    for replan, plan in links:
        explanation = explained(replan, plan, *(order.id for order in replan.orders), seconds=CHAINS_ONLY)
        for order in plan.orders:
            if any(step.end > order.ready for batch in order.batches for step in batch.steps):
                continue  # a report has put its runs out of route order
            entry = entry_of(explanation, order.order)
            assert sum(causes(entry).values()) == pytest.approx(order.ready)
            assert all(0 < link.duration <= link.end - link.start + 1e-9 for link in entry.chain)
            assert all(bool(link.skill) == ("skill" in link.message) for link in entry.chain)
            seen |= set(causes(entry))
    assert seen >= {"STAFF_BUSY", "ABSENCE"}
