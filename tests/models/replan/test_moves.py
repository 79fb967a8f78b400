"""Moving one run, by a pin and `repair_only`. `mornings.py` shows the small shop's baseline."""

import random

import pytest

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import InvalidProblem, compile_problem
from tests.models.replan.mornings import SECOND_SAW, morning, runs, sizes
from tests.models.replan.test_repair import jobs, moved, on, repaired, starts
from tests.support.cases import problem
from tests.support.replans import first_plan, replan_of
from tests.support.solving import solve_problem
from tests.support.tiny import people_rules, tiny_problem
from tests.support.tiny_materials import tiny_materials


def move(replan, batch, operation="0", **where):
    replan.pins.add(batch=batch, operation=operation, **where)
    return replan


def refusal(replan):
    solution = solve_problem(replan, workers=1, repair_only=True).solution
    assert not solution.orders
    (warning,) = (each for each in solution.warnings if each.code == "pin_out_of_reach")
    assert warning.field == f"pins[{len(replan.pins) - 1}]"
    return warning.message.partition(": ")[2]


def test_a_later_start_pushes_the_rest_of_the_route_and_the_next_batch_of_the_order():
    solution = repaired(move(morning(0), "A/1", "drill", start=11, size=2))
    assert moved(solution) == {("A/1", "drill"): ("mill", 11, 13), ("A/2", "drill"): ("mill", 13, 15)}


def test_another_machine_keeps_the_start_and_the_size():
    solution = repaired(move(morning(0, SECOND_SAW), "B/1", "cut", machine="saw 2", size=2))
    assert (moved(solution), sizes(solution)) == ({("B/1", "cut"): ("saw 2", 11, 15)}, {"A/1": 2, "A/2": 2, "B/1": 2})


def test_an_earlier_start_pulls_the_operations_before_it_no_further_than_it_must():
    replan = jobs("abc", {"A": [on("a", 10), on("b", 10), on("c", 10)]}, {"A": [20, 60, 80]})
    solution = repaired(move(replan, "A", "2", start=50))
    assert (starts(solution), solution.orders[0].ready) == ({"A": [20, 40, 50]}, 60)


def test_an_earlier_assembly_pulls_its_component():
    replan = jobs("ab", {"A": [on("a", 10)], "B": [on("b", 10)]}, {"A": [40], "B": [50]})
    replan.orders[1].after.add(order="A")
    assert starts(repaired(move(replan, "B", start=30))) == {"A": [20], "B": [30]}


@pytest.mark.parametrize(("due", "others"), [(100, [[40], [20], [30]]), (30, [[15], [40], [30]])])
def test_a_displaced_run_takes_a_gap_unless_that_makes_it_late(due, others):
    replan = jobs("a", {name: [on("a", 10)] for name in "ABCD"}, {"A": [10], "B": [20], "C": [30], "D": [60]})
    replan.orders[0].due = due
    assert list(starts(repaired(move(replan, "D", start=5))).values()) == [*others, [5]]


def with_ann(planned, **ann):
    mode = {"batch_time": 10, "run_staff": [{"skill": "turn"}]}
    orders = {name: [mode | {"machine": name.lower()}] for name in "AB"}
    return jobs("ab", orders, planned, people=[{"id": "Ann", "skills": ["turn"]} | ann])


def test_a_run_on_another_machine_gives_up_its_operator():
    assert starts(repaired(move(with_ann({"A": [0], "B": [30]}), "B", start=5))) == {"A": [15], "B": [5]}


@pytest.mark.parametrize(("start", "expected"), [(15, [0, 15, 30]), (30, [0, 30, 30]), (5, [5, 5, 30])])
def test_a_member_of_a_load_leaves_it_joins_another_or_takes_it_along(start, expected):
    replan = jobs("o", {name: [on("o", 10)] for name in "ABC"}, {"A": [0], "B": [0], "C": [30]})
    replan.machines[0].shared_loads, replan.machines[0].max_load = True, 2
    for product in replan.products:
        product.operations[0].family = "hot"
    assert [first for (first,) in starts(repaired(move(replan, "B", start=start))).values()] == expected


def test_a_load_is_pulled_forward_whole_for_the_next_operation_of_one_member():
    replan = jobs("oa", {"A": [on("o", 10)], "B": [on("o", 10), on("a", 5)]}, {"A": [20], "B": [20, 30]})
    replan.machines[0].shared_loads = True
    for product in replan.products:
        product.operations[0].family = "hot"
    assert starts(repaired(move(replan, "B", "1", start=28))) == {"A": [18], "B": [18, 28]}


@pytest.mark.parametrize(
    ("now", "edits", "run", "reason"),
    [
        (0, {"machines[1].downtimes": [{"start": 20, "end": 30}]}, ("B/1", "drill", 25), "It opens at 30 min"),
        (0, {}, ("B/1", "drill", 7), "ends at 7 min at best, so that the batch is ready for it at 8"),
        (0, {}, ("B/1", "cut", 1), "set up first, and that cannot be done by then. The earliest start"),
        (0, {}, ("A/2", "cut", 4), 'batch "A/1" of its order goes first there'),
        (4, {}, ("B/1", "cut", 5), "a run that has begun holds the machine until 7 min"),
        (0, {"orders[1].release": 9}, ("B/1", "cut", 5), "its order is not released before 9 min"),
        (0, {"orders[1].after": [{"order": "A"}]}, ("B/1", "cut", 12), 'from order "A" are not made before 14 min'),
        (0, {"orders[1].deadline": 20}, ("B/1", "cut", 30), "after its deadline at 20 min"),
        (0, {"machines[1].downtimes": [{"start": 19}]}, ("B/1", "drill", 18), "closes for good"),
    ],
)
def test_an_impossible_move_says_why_and_gives_no_other_plan(now, edits, run, reason):
    assert reason in refusal(move(morning(now, edits), run[0], run[1], start=run[2], size=2))


def test_a_move_to_a_time_with_nobody_on_duty_says_when_somebody_is():
    replan = with_ann({"A": [0], "B": [30]}, absences=[{"start": 50, "end": 70}])
    assert refusal(move(replan, "B", start=55)).endswith("too few are on duty then. Enough are from 70 min.")


def test_a_refusal_is_called_infeasible_only_with_a_proof():
    replan = move(morning(0), "B/1", "cut", start=1, size=2)
    assert solve_problem(replan, workers=1, repair_only=True).solution.status == pb.STATUS_UNKNOWN


def shifted(plan, order, batch, stage, by):
    """The plan with one run alone at another time, and without what follows from its times."""
    edited = pb.Solution()
    edited.CopyFrom(plan)
    for step in (step for each in edited.orders for own in each.batches for step in own.steps):
        step.ClearField("staff")
    own = edited.orders[order].batches[batch]
    step = own.steps[stage]
    for field in ("setup_start", "start", "end", "leave", *["setup_end"] * step.HasField("setup_end")):
        setattr(step, field, getattr(step, field) + by)
    own.start += by * (stage == 0)
    own.end += by * (stage == len(own.steps) - 1)
    return edited


@pytest.mark.parametrize("kind", ["plain", "people", "materials"])
def test_a_move_with_room_moves_nothing_else_and_any_other_is_valid_or_says_why(kind):
    outcomes = set()
    for seed in range(20):
        draw = random.Random(seed)
        rules = (people_rules(seed),) if kind == "people" else ()
        given = problem(tiny_materials(seed) if kind == "materials" else tiny_problem(seed, *rules, scale=2))
        plan = first_plan(given) if compile_problem(given).instance.orders else None
        for _ in range(3 if plan else 0):
            order = draw.randrange(len(plan.orders))
            number, batch = draw.choice(list(enumerate(plan.orders[order].batches)))
            stage, step = draw.choice(list(enumerate(batch.steps)))
            by = draw.choice([-3, -1, 1, 2, 24])
            where = {"start": step.start + by, "machine": step.machine, "size": batch.size}
            replan = move(replan_of(given, plan, 0), batch.id, step.operation, **where)
            try:
                solution = solve_problem(replan, workers=1, repair_only=True).solution
            except InvalidProblem:
                assert step.start + by < 0
                continue
            has_room = not evaluate(given, shifted(plan, order, number, stage, by)).violations
            outcomes.add((has_room, bool(solution.orders)))
            if has_room:
                assert list(moved(solution, runs(plan))) == [(batch.id, step.operation)], seed
            if solution.orders:
                assert runs(solution)[batch.id, step.operation][:2] == (step.machine, step.start + by)
                assert (sizes(solution), list(evaluate(given, solution).violations)) == (sizes(plan), [])
            else:
                assert [each.code for each in solution.warnings if each.field == "pins[0]"] == ["pin_out_of_reach"]
    assert outcomes == {(True, True), (False, True), (False, False)}
