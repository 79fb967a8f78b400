"""A comparison as tables."""

from lotwise.v1.comparison_pb2 import Comparison, ComparisonRow, TradeOffPoint
from lotwise.v1.measures_pb2 import OBJECTIVE_TOTAL_COST
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Status
from lotwise_client.cli.terminal import print_columns, print_line, print_table
from lotwise_client.presentation.figures import (
    SolutionFigures,
    batches_of_way,
    best_point,
    cost_lines,
    money,
    number,
    saving_share,
    words_for,
)

MOST_POINTS = 15


def print_comparison(problem: Problem, comparison: Comparison) -> None:
    figures = SolutionFigures(problem, comparison.solution)
    priced = [row for row in comparison.rows if row.HasField("objective_value")]
    if problem.name:
        print_line(problem.name, "bold")
    if priced:
        _print_rows(priced, figures)
    if any(row.cost.total for row in priced):
        _print_costs(priced, comparison.solution.objective == OBJECTIVE_TOTAL_COST)
    if comparison.trade_off:
        _print_trade_off(comparison, figures)
    if others := [(row.title, row.reason) for row in comparison.rows if row.reason]:
        print_table(["Without a plan", "Why"], others)


def _print_rows(rows: list[ComparisonRow], figures: SolutionFigures) -> None:
    columns = {
        "Way of sizing": [row.title for row in rows],
        "Batches": [batches_of_way(row) for row in rows],
        "Status": [words_for(Status, row.status) for row in rows],
        ">Firm lateness": [
            figures.duration(row.metrics.firm_lateness) if row.metrics.firm_lateness else "" for row in rows
        ],
        ">Safety shortfall": [
            figures.duration(row.metrics.safety_shortfall) if row.metrics.safety_shortfall else "" for row in rows
        ],
        f">{figures.objective_title}": [figures.objective_number(row.objective_value) for row in rows],
        ">lotwise saves": [figures.objective_number(row.saving) if row.saving else "" for row in rows],
        ">": [saving_share(row) for row in rows],
    }
    print_columns(columns)
    if any(row.saving < 0 and (row.metrics.firm_lateness or row.metrics.safety_shortfall) for row in rows):
        print_line("Being on time comes first, so a way that is later can be cheaper.", "dim")


def _print_costs(rows: list[ComparisonRow], total_is_shown: bool) -> None:
    lines = [*cost_lines(row.cost for row in rows), *([] if total_is_shown else ["total"])]
    headings = [">" + line.replace("_", " ").capitalize().replace("wip", "WIP") for line in lines]
    cells = [(row.title, *(money(getattr(row.cost, line)) for line in lines)) for row in rows]
    print_table(["Cost lines", *headings], cells)


def _drawback(point: TradeOffPoint, figures: SolutionFigures) -> str:
    if point.firm_lateness:
        return f"{figures.duration(point.firm_lateness)} late"
    return f"uses {figures.duration(point.safety_shortfall)} of safety time" if point.safety_shortfall else ""


def _print_trade_off(comparison: Comparison, figures: SolutionFigures) -> None:
    points = list(comparison.trade_off)
    best = best_point(points)
    first = max(0, min(points.index(best) - MOST_POINTS // 2, len(points) - MOST_POINTS))
    rows = [
        (
            number(point.batches),
            figures.objective_number(point.objective_value),
            "best" if point is best else _drawback(point, figures),
        )
        for point in points[first : first + MOST_POINTS]
    ]
    print_table([">Number of batches", f">{figures.objective_title}", ""], rows)
