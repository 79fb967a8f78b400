"""A plan's demands, pegs, purchases and awaited receipts, as tables and a few lines."""

from collections.abc import Sequence

from lotwise.v1 import solution_pb2 as pb
from lotwise_client.cli.terminal import console, print_columns, print_line, print_rest
from lotwise_client.presentation.figures import SolutionFigures, count
from lotwise_client.presentation.pegging import PeggedDemand, PeggedPurchase, Pegging, some_of, taker_of

MOST_DEMANDS = 20
MOST_MATERIALS = 15
MOST_RECEIPTS = 10
_WIDE = 130  # on a narrower screen, a demand's sources would break its dates over two lines


def print_demands(pegging: Pegging, figures: SolutionFigures) -> None:
    rows = pegging.demands
    if not rows:
        return
    if len(rows) > MOST_DEMANDS:
        rows = sorted(rows, key=lambda row: (-row.plan.lateness, row.plan.ready))[:MOST_DEMANDS]
    columns = {
        "Demand": [row.plan.demand for row in rows],
        "Item": [row.plan.item for row in rows],
        ">Quantity": [pegging.amount(row.plan.quantity, row.plan.item) for row in rows],
        ">Ready": [figures.instant(row.plan.ready, ending=True) if row.is_met else "" for row in rows],
        ">Due": ["" if row.due is None else figures.instant(row.due, ending=True) for row in rows],
        "On time": [_on_time(row, figures) for row in rows],
    }
    if console().width >= _WIDE:
        columns["From"] = [pegging.sources(row.pegs) for row in rows]
    late = [index for index, row in enumerate(rows) if row.plan.lateness]
    print_columns(columns, alerts=late)
    which = "the most overdue, then the first to be ready" if late else "the first to be ready"
    print_rest(len(rows), len(pegging.demands), f"demands: {which}")


def _on_time(row: PeggedDemand, figures: SolutionFigures) -> str:
    if not row.is_met:
        return "not made"
    return f"{figures.duration(row.plan.lateness)} late" if row.plan.lateness else "yes" * (row.due is not None)


def print_pegs(pegging: Pegging, plans: Sequence[pb.OrderPlan]) -> None:
    if orders := [plan.order for plan in plans if pegging.inputs(plan.order) or pegging.outputs(plan.order)]:
        print_columns({"Order": orders, "Takes": [*map(pegging.takes, orders)], "Gives": [*map(pegging.gives, orders)]})


def print_purchases(pegging: Pegging, figures: SolutionFigures) -> None:
    """Adds up each material's purchases. Its dates are those of the first."""
    by_material: dict[str, list[PeggedPurchase]] = {}
    for row in pegging.purchases:
        by_material.setdefault(row.purchase.material, []).append(row)
    if not by_material:
        return
    shown = dict(list(by_material.items())[:MOST_MATERIALS])
    firsts = [rows[0].purchase for rows in shown.values()]
    pressing = [max(rows, key=lambda row: (row.overdue, row.at_once)) for rows in shown.values()]
    columns = {
        "To buy": list(shown),
        ">In all": [
            pegging.amount(sum(row.purchase.quantity for row in rows), material) for material, rows in shown.items()
        ],
        ">First": [pegging.amount(each.quantity, each.material) for each in firsts],
        ">Order by": [figures.instant(each.order_by) for each in firsts],
        "Urgency": [pegging.urgency(row) for row in pressing],
        "For": [
            some_of((row.purchase.order or row.purchase.demand for row in rows), len(rows)) for rows in shown.values()
        ],
    }
    if len(by_material) == len(pegging.purchases):
        del columns[">First"]
        columns = {heading.replace("In all", "Quantity"): cells for heading, cells in columns.items()}
    print_columns(columns, alerts=[index for index, row in enumerate(pressing) if row.overdue])
    if any(row.overdue for row in pressing):
        print_line("What is overdue arrives after the due date that it serves, even if it is ordered now.", "dim")
    print_rest(len(shown), len(by_material), "materials: the first to order")


def print_awaited_receipts(pegging: Pegging, figures: SolutionFigures) -> None:
    by_receipt: dict[tuple[str, str], list[pb.Peg]] = {}
    for peg in pegging.awaited_receipts:
        by_receipt.setdefault((peg.item, peg.receipt), []).append(peg)
    if shown := list(by_receipt.values())[:MOST_RECEIPTS]:
        columns = {
            "Awaited receipt": [pegs[0].receipt for pegs in shown],
            "Material": [pegs[0].item for pegs in shown],
            ">Arrives": [figures.instant(pegs[0].available) for pegs in shown],
            "Holds up": [some_of(map(taker_of, pegs), len(pegs)) for pegs in shown],
        }
        print_columns(columns)
        print_rest(len(shown), len(by_receipt), "receipts: the first to arrive")


def print_supply_summary(pegging: Pegging) -> None:
    sentences = []
    if purchases := pegging.purchases:
        materials = count(len({row.purchase.material for row in purchases}), "material")
        urgent = pegging.describe_purchases()
        sentences.append(f"To buy: {materials} in {count(len(purchases), 'purchase')}{urgent and f' ({urgent})'}.")
    if receipts := pegging.describe_receipts():
        sentences.append(f"{receipts}.")
    if sentences:
        print_line(" ".join(sentences))
