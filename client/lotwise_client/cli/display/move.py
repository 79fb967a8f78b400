"""What moving one run has done: the runs that moved, and the figures before and after."""

from lotwise.v1.problem_pb2 import Pin, Problem
from lotwise.v1.solution_pb2 import LatenessChange, Solution, Step
from lotwise_client.cli.display.changes import print_lateness_changes
from lotwise_client.cli.terminal import print_columns, print_line, print_rest, print_table
from lotwise_client.presentation.figures import SolutionFigures, count
from lotwise_client.presentation.pegging import Pegging
from lotwise_client.presentation.punctuality import punctuality_of

MOST_ROWS = 15


def print_move(problem: Problem, after: Solution, *, before: Solution, pin: Pin) -> None:
    figures, old, new = SolutionFigures(problem, after), _runs(before), _runs(after)
    own = pin.batch, pin.operation
    moved = [run for run, step in new.items() if run in old and _place(step) != _place(old[run])]
    moved.sort(key=lambda run: (run != own, new[run].start))
    if moved:
        shown = moved[:MOST_ROWS]
        columns = {"Batch": [run[0] for run in shown], "Operation": [run[1] for run in shown]}
        for title, steps in (("From", old), ("To", new)):
            columns[title] = [f"{steps[run].machine}, {figures.instant(steps[run].start)}" for run in shown]
        print_columns(columns)
        print_rest(len(shown), len(moved), "runs")
    _print_lateness(before, after, figures)
    _print_figures(problem, before, after, figures)
    others = len(moved) - (own in moved)
    effect = f"{count(others, 'other run')} gave way." if others else "Nothing else moved."
    print_line()
    print_line(f"Moved. {effect}" if moved else "The run is there already. Nothing moved.", "bold")


def _runs(solution: Solution) -> dict[tuple[str, str], Step]:
    batches = (batch for order in solution.orders for batch in order.batches)
    return {(batch.id, step.operation): step for batch in batches for step in batch.steps}


def _place(step: Step) -> tuple[str, float]:
    return step.machine, step.start


def _lateness(solution: Solution) -> dict[tuple[str, str], float]:
    """Returns the lateness by an order's id and a demand's, of which one is empty."""
    demands = {("", each.demand): each.lateness for each in solution.demands}
    return demands | {(each.order, ""): each.lateness for each in solution.orders}


def _print_lateness(before: Solution, after: Solution, figures: SolutionFigures) -> None:
    old = _lateness(before)
    changes = [
        LatenessChange(order=order, demand=demand, old_lateness=old[order, demand], new_lateness=lateness)
        for (order, demand), lateness in _lateness(after).items()
        if old.get((order, demand), lateness) != lateness
    ]
    changes.sort(key=lambda each: each.old_lateness - each.new_lateness)
    if changes:
        print_lateness_changes(changes[:MOST_ROWS], figures)
        print_rest(MOST_ROWS, len(changes), "whose lateness changed")


def _print_figures(problem: Problem, before: Solution, after: Solution, figures: SolutionFigures) -> None:
    plans, rows = (before, after), []
    served = [punctuality_of(plan, Pegging(problem, plan, figures), figures) for plan in plans]
    if served[0].dated:
        rows.append(["On time", *(f"{each.on_time:,} of {each.dated:,}" for each in served)])
    if any(each.lateness for each in served):
        rows.append(["Late in all", *(figures.days(each.lateness) for each in served)])
    if any(plan.metrics.firm_lateness for plan in plans):
        rows.append(["Late, weighted", *(figures.days(plan.metrics.firm_lateness) for plan in plans)])
    rows.append([figures.objective_title, *(figures.objective_beside(plan, before) for plan in plans)])
    print_table(["", ">Before", ">After"], rows)
