"""The kernel's test of who can serve, against the checker's exact one."""

import random

import pytest

from benchmarks import people as plants_with_people
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.dispatching.dispatcher import dispatcher_for
from lotwise_models.heuristic.dispatching.priority_rules import USUAL
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.rules.allocation import can_serve
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.tables.staff import Roles
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.primitives.allocation import Allocation, Post
from tests.support.cases import instance


def crew(draw, shares, counts, people, skills):
    """A shop in which one person links all the skills, with an operation for each of a few staff entries."""
    names = [f"s{n}" for n in range(skills)]
    own = [names, *(draw.sample(names, draw.randint(1, 3)) for _ in range(people - 1))]
    entries = [{"skill": name, "share": draw.choice(shares), "count": draw.choice(counts)} for name in names * 2]
    route = [
        {"id": f"op{n}", "modes": [{"machine": "m", "batch_time": 1, "run_staff": [entry]}]}
        for n, entry in enumerate(entries)
        if entry["count"] <= sum(entry["skill"] in each for each in own)
    ]
    return instance(
        {
            "machines": [{"id": "m"}],
            "people": [{"id": f"w{n}", "skills": each} for n, each in enumerate(own)],
            "products": [{"id": "p", "operations": route}],
            "orders": [{"id": "o", "product": "p", "quantity": 50}],
        }
    )


def answers(shop, draw, moments):
    """Yields the kernel's answer and the true one, as work comes and goes with nearly everyone busy."""
    state = SearchWorker(build_tables(shop, [50], [[1]], shop.horizon), None).state
    roles, people = Roles(shop), shop.workforce.people
    exact, posts = Allocation([person.skills for person in people]), []
    for person in range(len(people)):
        exact.arrive(person)
    for _ in range(moments):
        post = Post(draw.choice(roles.entries))
        state.added_counts[:] = [0] * state.words
        for role in (roles.number[each.staff] for each in (*posts, post)):
            state.added_counts[state.role_word[role]] += 1 << state.role_shift[role]
        served = exact.add(post)
        yield can_serve(state, 0, 0, 0), served
        if served:
            posts.append(post)
        elif draw.random() < 0.5:
            exact.remove(posts.pop(draw.randrange(len(posts))))


def all_answers(shares, counts):
    draws = map(random.Random, range(3))
    return [pair for draw in draws for pair in answers(crew(draw, shares, counts, 8, 5), draw, 100)]


@pytest.mark.parametrize("share", [1, 0.5])
def test_it_is_exact_where_the_shares_are_equal(share):
    ours, true = zip(*all_answers((share,), (1, 2)), strict=True)
    assert ours == true
    assert set(true) == {True, False}


@pytest.mark.parametrize("shares", [(0.5, 1), (1 / 3, 2 / 3, 1)])
def test_with_mixed_shares_it_accepts_nothing_wrong_and_refuses_little(shares):
    pairs = all_answers(shares, (1, 1, 2))
    assert (True, False) not in pairs
    assert pairs.count((False, True)) < 0.1 * pairs.count((True, True))


def test_timing_a_plan_again_makes_nothing_later_though_its_people_are_only_just_enough():
    assert load_kernel()
    fields = plants_with_people.named_crew(100, 2, 18)
    modes = (mode for each in fields["products"] for operation in each["operations"] for mode in operation["modes"])
    for number, mode in enumerate(mode for mode in modes if "run_staff" in mode):
        mode["run_staff"] = [{"skill": mode["run_staff"][0]["skill"], "share": (1 + number % 2) / 3}]
        mode["setup_staff"] = [{"skill": mode["run_staff"][0]["skill"]}]
    skills = sorted({machine["id"].split("M")[0] for machine in fields["machines"] if "calendar" in machine})
    for number, person in enumerate(fields["people"]):
        person["skills"] = [skills[(number // 3 * 2 + step) % len(skills)] for step in range(4)]
    shop = instance(fields)
    dispatcher = dispatcher_for(shop, construct(shop), lambda: False, 0)
    assert dispatcher.follow(USUAL) and dispatcher.worker.run(commands.SAVE) and dispatcher.retime()
    assert dispatcher.retimer.saved_rank().firm_lateness <= dispatcher.worker.saved_rank().firm_lateness * (1 + 1e-9)
