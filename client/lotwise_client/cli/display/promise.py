"""A promise: the date, what limits it, what it costs, and what can be had sooner."""

import math

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.promise_pb2 import Promise, PromiseBy
from lotwise_client.cli.display.changes import print_lateness_changes
from lotwise_client.cli.terminal import print_line, print_rest
from lotwise_client.presentation.figures import SolutionFigures, count, money

MOST_LINKS = 5
MOST_DELAYS = 10


def print_promise(problem: Problem, promise: Promise, item: str, quantity: float) -> None:
    figures, asked = SolutionFigures(problem, promise.solution), f"{quantity:,.12g} of {item}"
    if promise.HasField("ready"):
        print_line(f"{asked} can be ready by {_no_sooner(figures, promise.ready)}, with nobody else later.", "bold")
        _print_chain(promise)
        _print_effects(promise, figures)
    else:
        print_line(f"No date was found for {asked}.", "bold")
    for note in promise.notes:
        print_line(note)
    if promise.HasField("by"):
        _print_by(promise.by, quantity, figures)


def _no_sooner(figures: SolutionFigures, time: float) -> str:
    """Rounds up to what is shown, since the planner will copy it as a due date."""
    step = 60 / figures.unit_seconds if figures.start else 0.01
    return figures.instant(math.ceil(round(time / step, 6)) * step)


def _print_chain(promise: Promise) -> None:
    """Prints the longest links after `now`, in the order of time."""
    coming = [link for link in promise.chain if link.end > promise.solution.now]
    longest = sorted(coming, key=lambda link: -link.duration)[:MOST_LINKS]
    if longest:
        print_line("What limits the date:" if len(longest) == len(coming) else "What limits the date most:")
    for link in (link for link in coming if link in longest):
        print_line(f"  - {link.message}")


def _print_effects(promise: Promise, figures: SolutionFigures) -> None:
    added = promise.added_cost.total if figures.has_money else promise.added_objective_value
    amount = f"{money(abs(added))} {figures.currency}".rstrip() if figures.has_money else figures.objective(abs(added))
    moved = f"It moves {count(promise.changed_runs, 'other run')}." if promise.changed_runs else "No other run moves."
    title = "Cost" if figures.has_money else figures.objective_title
    if not figures.shows_costs and (before := promise.solution.objective_value - added) > 0:
        amount = f"{100 * abs(added) / before:.1f} %"
    print_line(f"{title}: {amount} {'less' if added < 0 else 'more'}. {moved}")
    line = "a demand" if promise.HasField("demand") else "an order"
    print_line(f"To keep it, enter {line} with that due date, and replan from the plan that --output writes.", "dim")


def _print_by(by: PromiseBy, quantity: float, figures: SolutionFigures) -> None:
    time = figures.instant(by.time, ending=True)
    share = "all" if by.quantity == quantity else f"{by.quantity:,.12g}" if by.quantity else "none"
    print_line(f"By {time}, {share} can be had with nobody else later.", "bold")
    if by.quantity == quantity:
        return
    if not by.HasField("rushed_ready"):
        print_line("No way was found to have all sooner, even at others' expense.")
        return
    if by.rushed_ready > by.time:
        print_line(f"Even ahead of all others, the earliest found for all is {_no_sooner(figures, by.rushed_ready)}.")
    if by.delays:
        print_line("That would delay:" if by.rushed_ready > by.time else "To have all by then would delay:")
        print_lateness_changes(by.delays[:MOST_DELAYS], figures)
        print_rest(MOST_DELAYS, len(by.delays), "delays: the longest", "--json")
