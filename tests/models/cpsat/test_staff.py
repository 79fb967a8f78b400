"""People: the cases in which Hall's condition is not enough, and what the solver does about them."""

import random
from functools import partial

import pytest

from lotwise_models.budget import Budget
from lotwise_models.cpsat.backend.model import Model
from lotwise_models.cpsat.backend.solver import solve
from lotwise_models.cpsat.rules.staff import limits
from lotwise_models.cpsat.whole.search import WHOLE_SIZE, model_size
from tests.models.cpsat.problems import MINUTE, solved
from tests.models.cpsat.test_brute_force import assert_finds_and_proves, listable
from tests.support.cases import instance


def side_by_side(people, *modes, machine=None, **problem):
    """An order of one run for each mode, on a machine of its own unless the mode names one."""
    modes = [{"machine": f"m{n}", "batch_time": 10} | mode for n, mode in enumerate(modes)]
    return {
        "people": [{"id": f"w{n}"} | person for n, person in enumerate(people)],
        "machines": [{"id": name} | (machine or {}) for name in dict.fromkeys(mode["machine"] for mode in modes)],
        "products": [
            {"id": f"p{n}", "operations": [{"id": "op", "family": "red", "modes": [mode]}]}
            for n, mode in enumerate(modes)
        ],
        "orders": [{"id": f"o{n}", "product": f"p{n}", "quantity": 1} for n in range(len(modes))],
    } | problem


def tended(skill, share=1, count=1, **mode):
    return {"run_staff": [{"skill": skill, "share": share, "count": count}]} | mode


def skilled(*skills):
    return [{"skills": list(own)} for own in skills]


def least_makespan(problem):
    context = solved(problem)
    assert context.proved
    return context.best.rank.objective / MINUTE


HALF_FREE = side_by_side(skilled("ac", "bc"), tended("a", 0.5), tended("b", 0.5), tended("c"))


def test_two_half_free_people_cannot_do_one_whole_job():
    assert least_makespan(HALF_FREE) == 20


def test_an_entry_takes_different_people():
    assert least_makespan(side_by_side(skilled("ab", "b"), tended("a"), tended("b", 0.5, count=2))) == 20


def test_skills_that_only_together_are_short_of_people():
    people = skilled("ab", "bc", "cd", "d", "d")
    assert least_makespan(side_by_side(people, tended("a"), tended("b"), tended("b"), tended("c"), tended("d"))) == 20
    people = skilled("ab", "bc", "cd", "de", "e", "e")
    assert least_makespan(side_by_side(people, *map(tended, "abcdde"))) == 20


def test_a_deadline_that_only_split_attention_would_meet_is_infeasible():
    orders = [order | {"deadline": 19} for order in HALF_FREE["orders"]]
    assert solved(HALF_FREE | {"orders": orders}).infeasible


def test_a_limit_that_could_not_be_decided_leaves_no_proof(monkeypatch):
    can_serve = limits.can_serve
    monkeypatch.setattr(limits, "can_serve", lambda *given: can_serve(*given) or None)
    context = solved(HALF_FREE)
    assert context.best.rank.objective == 20 * MINUTE
    assert not context.proved


def test_a_load_pauses_only_for_the_people_whom_its_members_need():
    people = [{"skills": ["a"]}, {"skills": ["b"], "absences": [{"start": 5, "end": 30}]}]
    oven = side_by_side(people, tended("a", machine="m"), tended("b", machine="m"), machine={"shared_loads": True})
    assert least_makespan(oven) == 35
    oven["orders"][0]["deadline"] = 34
    assert least_makespan(oven) == 40


def test_an_oven_whose_loads_could_need_too_many_crews_is_declined():
    skills = [f"s{n}" for n in range(20)]
    oven = side_by_side(
        skilled(skills), *(tended(skill, machine="m") for skill in skills), machine={"shared_loads": True}
    )
    assert model_size(instance(oven), None) > 100 * WHOLE_SIZE


def crowded(seed):
    """Three or four short runs that compete for a few people, with unlike shares."""
    draw = random.Random(seed)
    people = skilled(*(draw.sample("abc", draw.randint(1, 3)) for _ in range(draw.choice((2, 2, 3)))))
    for person in draw.sample(people, draw.randint(0, 2)):
        person["absences"] = [{"start": (start := draw.randint(0, 2)), "end": start + 1}]
    known, shares = [skill for person in people for skill in person["skills"]], draw.choice(((0.5, 1), (0.4, 0.6, 0.7)))

    def staff():
        skill = draw.choice(known)
        return [
            {"skill": skill, "share": draw.choice(shares), "count": min(known.count(skill), draw.choice((1, 1, 2)))}
        ]

    modes = [{"batch_time": draw.randint(1, 2), "run_staff": staff()} for _ in range(draw.randint(3, 4))]
    if draw.random() < 0.4:
        modes[0].update(setup_time=1, setup_staff=staff())
    if draw.random() < 0.2:
        modes[1]["machine"] = "m0"
    return instance(side_by_side(people, *modes, machine={draw.choice(("shared_loads", "unlimited")): True}))


@pytest.mark.parametrize("seed", range(30))
def test_crowded_people_against_brute_force(seed):
    assert_finds_and_proves(*listable(crowded, seed))


@pytest.mark.parametrize("parameters", [{}, {"stop_after_first_solution": True}])
def test_the_solver_passes_on_only_solutions_that_meet_the_lazy_constraints(parameters):
    model, seen = Model(lambda: False), []
    number = model.integer(0, 100)
    model.minimize(number)

    def only_from_five(values):
        value = values[number.index]
        return [partial(model.add, number != value)] if value < 5 else []

    model.separators.append(only_from_five)
    result = solve(model, Budget(60, lambda: False), parameters, lambda result: seen.append(result.objective))
    assert min([result.objective, *seen]) == result.values[number.index] >= 5 >= result.bound
    assert parameters or (result.finished and result.bound == 5)
