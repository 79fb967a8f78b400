"""What has changed from one plan to the next, in tables and a few lines."""

from collections import Counter
from collections.abc import Sequence

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.problem_pb2 import Problem, Stability
from lotwise_client.cli.terminal import print_columns, print_line, print_rest, print_table
from lotwise_client.presentation.figures import SolutionFigures, closed_orders, count, is_replan, words_for
from lotwise_client.presentation.pegging import some_of

MOST_ORDERS = 10

_READY = (pb.CHANGE_KIND_ORDER_READY, pb.CHANGE_KIND_DEMAND_READY)
_COUNTED = {
    pb.CHANGE_KIND_ORDER_ADDED: ("order", "added"),
    pb.CHANGE_KIND_ORDER_REMOVED: ("order", "removed"),
    pb.CHANGE_KIND_BATCH_ADDED: ("batch", "added"),
    pb.CHANGE_KIND_BATCH_REMOVED: ("batch", "removed"),
    pb.CHANGE_KIND_BATCH_RESIZED: ("batch", "resized"),
    pb.CHANGE_KIND_RUN_MOVED: ("run", "moved"),
}


def print_changed_orders(solution: pb.Solution, figures: SolutionFigures) -> None:
    by_order: dict[str, list[pb.Change]] = {}
    closed = closed_orders(solution)  # the summary names them
    for change in (change for change in solution.changes if change.order and change.order not in closed):
        by_order.setdefault(change.order, []).append(change)
    shown = sorted(by_order, key=lambda order: _weight(by_order[order]), reverse=True)[:MOST_ORDERS]
    if shown:
        print_columns({"Changed": shown, "How": [_describe_order(by_order[order], figures) for order in shown]})
    print_rest(len(shown), len(by_order), "changed orders")


def print_changed_demands(solution: pb.Solution, figures: SolutionFigures) -> None:
    """Those that became late come first, and then those that are delayed most."""
    moved = [change for change in solution.changes if change.kind == pb.CHANGE_KIND_DEMAND_READY]
    shown = sorted(moved, key=lambda change: (not change.became_late, change.old_time - change.new_time))[:MOST_ORDERS]
    if shown:
        columns = {
            "Changed demand": [change.demand for change in shown],
            ">Was ready": [figures.instant(change.old_time, ending=True) for change in shown],
            ">Is ready": [figures.instant(change.new_time, ending=True) for change in shown],
            "How": [_describe_order([change], figures) for change in shown],
        }
        print_columns(columns, alerts=[index for index, change in enumerate(shown) if change.became_late])
    print_rest(len(shown), len(moved), "changed demands")


def print_lateness_changes(changes: Sequence[pb.LatenessChange], figures: SolutionFigures) -> None:
    def cell(lateness: float) -> str:
        return f"{figures.duration(lateness)} late" if lateness else "on time"

    rows = [(each.order or each.demand, cell(each.old_lateness), cell(each.new_lateness)) for each in changes]
    worse = [index for index, each in enumerate(changes) if each.new_lateness > each.old_lateness]
    print_table(["Due", "Before", "After"], rows, alerts=worse)


def print_change_summary(problem: Problem, solution: pb.Solution, figures: SolutionFigures) -> None:
    """A job has no problem with it, so its solution must show that it is a replan."""
    if solution.now or solution.frozen_until:
        frozen = solution.frozen_until > solution.now
        until = f", frozen until {figures.instant(solution.frozen_until, ending=True)}" if frozen else ""
        verb = "Replanned" if is_replan(problem, solution) else "Planned"
        print_line(f"{verb} from {figures.instant(solution.now)}{until}.")
    if is_replan(problem, solution):
        closed = closed_orders(solution)
        others = _tally([change for change in solution.changes if change.order not in closed])
        tally = ", ".join(filter(None, (f"{count(len(closed), 'order')} closed" if closed else "", others)))
        print_line(f"Changes: {tally or ('only ready times' if solution.changes else 'none')}.")
    if late := [change.demand or change.order for change in solution.changes if change.became_late]:
        print_line(f"Became late: {some_of(late, len(late))}.")
    runs = count(solution.metrics.changed_runs, "changed run")
    if problem.stability and problem.HasField("baseline"):
        print_line(f"Stability {words_for(Stability, problem.stability)}: {runs} (moved, resized or removed).")
    elif solution.change_penalty or problem.change_penalty:
        print_line(
            f"Change penalty {figures.objective(solution.change_penalty)}, for {runs} (moved, resized or removed)."
        )
    if given_up := sum(len(batch.steps) for order in solution.abandoned for batch in order.batches):
        orders = sorted({order.order for order in solution.abandoned})
        which = ", ".join(orders) if len(orders) <= MOST_ORDERS else count(len(orders), "order")
        print_line(f"Closed or abandoned, and no longer priced: {count(given_up, 'begun run')} of {which}.")
    if solution.metrics.slip:
        slip = figures.duration(solution.metrics.slip)
        print_line(f"Slip {slip}: not all that was frozen or under way could be kept. The warnings say what.")


def _weight(changes: Sequence[pb.Change]) -> tuple[bool, bool, float, int]:
    """New and cancelled orders come first, then those that became late, and then those that are delayed most."""
    is_whole = changes[0].kind in (pb.CHANGE_KIND_ORDER_ADDED, pb.CHANGE_KIND_ORDER_REMOVED)
    return is_whole, changes[0].became_late, _delay(changes), len(changes)


def _delay(changes: Sequence[pb.Change]) -> float:
    return sum(each.new_time - each.old_time for each in changes if each.kind in _READY)


def _describe_order(changes: Sequence[pb.Change], figures: SolutionFigures) -> str:
    if changes[0].kind == pb.CHANGE_KIND_ORDER_ADDED:
        return f"added, ready {figures.instant(changes[0].new_time, ending=True)}"
    if changes[0].kind == pb.CHANGE_KIND_ORDER_REMOVED:
        return "removed"
    delay = _delay(changes)
    ready = f"ready {figures.duration(abs(delay))} {'later' if delay > 0 else 'earlier'}" if delay else ""
    return ", ".join(filter(None, ("became late" * changes[0].became_late, ready, _tally(changes))))


def _tally(changes: Sequence[pb.Change]) -> str:
    kinds = Counter(change.kind for change in changes)
    text = ", ".join(f"{count(kinds[kind], noun)} {verb}" for kind, (noun, verb) in _COUNTED.items() if kinds[kind])
    moves = [change for change in changes if change.kind == pb.CHANGE_KIND_RUN_MOVED]
    among = {
        "to another machine": sum(move.old_machine != move.new_machine for move in moves),
        "frozen": sum(move.frozen for move in moves),
    }
    details = ", ".join(f"{number:,} {what}" for what, number in among.items() if number)
    return f"{text} ({details})" if details else text
