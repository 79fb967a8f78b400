"""Headlines and progress lines are in a planner's words."""

import pytest

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveResponse
from lotwise_client.cli.display.progress import SearchProgress
from lotwise_client.cli.display.solution import print_solution
from lotwise_client.presentation.figures import SolutionFigures
from lotwise_client.presentation.punctuality import Punctuality
from lotwise_models.analysis.evaluate import evaluate
from tests.support import mornings, pump_shop
from tests.support.replans import replan_of
from tests.support.solving import solve_problem
from tests.support.two_weeks import two_weeks

LATE = [{"id": "A", "product": "pin", "quantity": 8, "due": 104}]  # it is ready at 164, and starts at 59


@pytest.mark.parametrize(("minutes", "text"), [(90, "90 min"), (1440, "1 day"), (11846.5, "8.2 days")])
def test_long_times_are_in_days(minutes, text):
    assert SolutionFigures(Problem(), pb.Solution()).days(minutes) == text


def test_the_share_is_whole_only_if_nothing_is_late():
    assert [Punctuality(0, 1000, on_time, 0, "", "", 0).share for on_time in (999, 1000)] == ["99 %", "100 %"]


def test_the_summary_has_the_share_on_time_and_the_days_late(capsys):
    print_solution(*two_weeks(orders=LATE))
    out = capsys.readouterr().out
    assert "On time: 0 of 1 order (0 %). 2.5 days late in all. Worst: A, by 2.5 days.\n" in out
    assert "Flow time 4.4 days for the average part.\n" in out
    assert ("part-h" in out, "Batch sizes" in out) == (False, True)
    print_solution(*two_weeks())
    assert "Makespan 6.8 days.\n" in capsys.readouterr().out


def test_progress_shows_lateness_while_it_falls_and_then_the_objective_too(capsys):
    plant, solution = two_weeks(orders=LATE)
    progress = SearchProgress(plant)
    for hours in (72, 60, 60, 0):
        solution.metrics.firm_lateness, solution.metrics.late_orders = hours, min(hours, 1)
        progress.show(SolveResponse(solution=pb.Solution.FromString(solution.SerializeToString())))
    assert [line.partition(" s  ")[2] for line in capsys.readouterr().err.splitlines()] == [
        "1 order late, weighted lateness 3 days",
        "1 order late, weighted lateness 2.5 days",
        "1 order late, weighted lateness 2.5 days. Flow time 4.4 days for the average part",
        "Flow time 4.4 days for the average part",
    ]


def test_a_frozen_run_that_moves_is_told_by_the_clock():
    plant, plan = mornings.planned()
    plant.machines[1].downtimes.add(start=90, end=100)
    solution = solve_problem(replan_of(plant, plan, 80, frozen_until=95), repair_only=True).solution
    moved = next(warning.message for warning in solution.warnings if warning.code == "frozen_run_moved")
    assert moved.endswith('was frozen at 2027-03-01 07:30 on "Lathe", but moves to 2027-03-01 07:40 on "Lathe".')


def test_a_replan_names_the_demands_that_became_late(capsys):
    plant, plan = pump_shop.planned()
    baseline = pb.Solution.FromString(plan.SerializeToString())
    baseline.demands[0].ready, baseline.demands[1].ready = 40, 500
    replan = replan_of(plant, baseline, 0)
    print_solution(replan, evaluate(replan, plan))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    at = lines.index("SO-1 2027-03-01 06:40 2027-03-01 09:00 became late, ready 2 h 20 min later")
    assert lines[at + 1] == "SO-2 2027-03-01 14:20 2027-03-01 06:05 ready 8 h 15 min earlier"
    assert "Became late: SO-1." in lines
