"""An ERP's confirmations by order and operation, as reports on batches."""

from itertools import product

import pytest

from lotwise.v1.problem_pb2 import ProgressState
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.formats.readers import read_source
from lotwise_client.sheets.reading.confirmations.part_counts import OperationCount, PartCounts
from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.support.materials import next_plan
from tests.support.sheets import SHEETS, faults, folder, notes

PLANT = {
    "Orders": "Order,Product,Quantity,To stock,Includes scrap\nW,P,30,yes,yes",
    "Routing": "Product,Operation,Machine,Unit time (min),Scrap rate\nP,cut,Saw,1,10%\nP,turn,Lathe,1,",
    "Settings": f"{SHEETS['Settings']}\nNow,2027-03-01 06:25\nFinished in stock,yes",
    "Stock": "Item,On hand\nP,12",
}
HEADER = "Order,Operation,State,Good parts,Scrapped parts,Machine,Start\n"


def plan_of(order="W", **fields):
    """Three batches of ten, each of which takes ten minutes at each operation."""
    plan = Solution(orders=[{"order": order, "product": "P", "quantity": 27} | fields])
    for number, first in enumerate((0, 10, 20), 1):
        batch = plan.orders[0].batches.add(id=f"{order}/{number}", size=10, start=first, end=first + 20)
        for start, operation, machine in ((first, "cut", "Saw"), (first + 10, "turn", "Lathe")):
            times = {"setup_start": start, "start": start, "end": start + 10, "leave": start + 10}
            batch.steps.add(operation=operation, machine=machine, **times)
    return plan


def read(tmp_path, rows, plan=None):
    problem = read_source(folder(tmp_path, **PLANT, Confirmations=HEADER + rows), plan=plan).problem
    if plan:
        problem.baseline.CopyFrom(plan)
    assert [fault.message for fault in validate(problem, Limits()) if fault.severity == 1] == []
    return problem


def said(holder):
    """Batch, size, state, operation and parts done."""
    states = (ProgressState.Name(each.state).rpartition("_")[2].lower() for each in holder.progress)
    return [
        " ".join(str(word) for word in (each.batch, each.size, state, each.operation, each.parts_done) if word)
        for each, state in zip(holder.progress, states, strict=True)
    ]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("W,cut,running,12,2", ["W/1 28 running cut 12"]),
        ("W,cut,done,26,4", ["W/1 26 waiting turn"]),
        ("W,cut,done,,4\nW,turn,done,25,1", ["W/1 25 done"]),
        ("W,cut,running,12,2\nW,turn,running,0,1", ["W/1 11 running turn", "W/2 16 running cut"]),
        ("W,turn,running,5,0", ["W/1 5 done", "W/2 25 waiting cut"]),
    ],
)
def test_an_order_with_no_plan_is_one_batch_unless_parts_have_gone_ahead(tmp_path, rows, expected):
    (order,) = read(tmp_path, rows).orders
    assert (order.quantity, said(order)) == (27, expected)


@pytest.mark.parametrize(
    ("rows", "expected", "on_hand"),
    [
        ("W,cut,running,23,2\nW,turn,running,9,0", ["W/1 9 done", "W/2 10 running turn", "W/3 9 running cut 4"], 12),
        (
            "W,cut,running,25,0\nW,turn,running,15,0",
            ["W/1 10 done", "W/2 10 running turn 5", "W/3 10 running cut 5"],
            7,
        ),
        ("W,cut,running,4,0", ["W/1 10 running cut 4", "W/2 waiting cut", "W/3 waiting cut"], 12),
        ("W,cut,done,29,1", ["W/1 10 waiting turn", "W/2 10 waiting turn", "W/3 9 waiting turn"], 12),
        ("", ["W/1 waiting cut", "W/2 waiting cut", "W/3 waiting cut"], 12),
    ],
)
def test_the_counts_are_shared_among_the_batches_of_the_plan(tmp_path, rows, expected, on_hand):
    problem = read(tmp_path, rows, plan_of())
    assert (said(problem.orders[0]), problem.products[0].on_hand) == (expected, on_hand)


def test_the_batches_hold_just_the_parts_that_are_left():
    for planned in product((1, 2, 6), repeat=3):
        for alive in range(1, sum(planned) + 1):
            for turned in range(alive + 1):
                cut = OperationCount(alive, sum(planned) - alive, is_done=True, is_running=False)
                turn = OperationCount(turned, 0, is_done=False, is_running=True)
                sizes = PartCounts({0: cut, 1: turn}, 2, sum(planned)).sizes_left(planned)
                assert (sum(sizes), len(sizes), min(sizes) > 0) == (alive, min(3, alive), True), (planned, turned)


def test_batches_that_are_lost_whole_are_not_started_again_on_any_morning(tmp_path):
    plan = plan_of()
    for morning in ("first", "second"):
        (tmp_path / morning).mkdir()
        plan = next_plan(read(tmp_path / morning, "W,cut,done,2,28", plan))
        assert [batch.size for batch in plan.orders[0].batches] == [1, 1]


def test_more_parts_than_were_started_are_noted(tmp_path):
    said = notes(folder(tmp_path, **PLANT, Confirmations=f"{HEADER}W,cut,done,300,0"))
    assert 'Confirmations!A2: "W" starts 30 parts, but 300 are confirmed, and all count.' in said


def test_finished_parts_that_have_left_the_stock_leave_their_batch_too(tmp_path):
    problem = read(tmp_path, "W,cut,done,30,0\nW,turn,running,20,0")
    assert (said(problem.orders[0]), problem.products[0].on_hand) == (["W/1 22 running turn 12"], 0)


def test_a_planned_order_that_the_erp_does_not_know_has_not_begun(tmp_path):
    assert said(read(tmp_path, "", plan_of("PL", planned=True))) == [f"PL/{n} waiting cut" for n in (1, 2, 3)]


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ("X,cut,done,30,0", "A2"),
        ("W,mill,done,30,0", "B2"),
        ("W,cut,running,3,0\nW,cut,running,4,0", "B3"),
        ("W,cut,done,-1,0", "D2"),
        ("W,cut,done,0,30", "A2"),
    ],
)
def test_a_fault_names_its_cell(tmp_path, rows, cell):
    assert list(faults(folder(tmp_path, **PLANT, Confirmations=HEADER + rows))) == [f"Confirmations!{cell}"]


def test_a_fault_of_the_service_names_its_cell(tmp_path):
    source = read_source(folder(tmp_path, **PLANT, Confirmations=f"{HEADER}W,cut,running,3,0,Mill,2027-03-09"))
    places = {source.restate(each).field for each in validate(source.problem, Limits()) if each.severity == 1}
    assert places == {"Confirmations!F2", "Confirmations!G2"}


def test_the_confirmations_of_an_order_that_the_mapping_leaves_out_are_dropped(tmp_path):
    orders = "Order,Product,Quantity,To stock,Includes scrap,Status\nW,P,30,yes,yes,open\nOld,P,9,yes,yes,closed"
    path = folder(tmp_path, **PLANT | {"Orders": orders}, Confirmations=f"{HEADER}Old,turn,done,9,0\nW,cut,done,26,4")
    (tmp_path / "mapping.toml").write_text('[Orders]\nskip = { Status = ["closed"] }')
    source = read_source(path, tmp_path / "mapping.toml")
    assert [said(order) for order in source.problem.orders] == [["W/1 26 waiting turn"]]
    assert "Confirmations: Rows for orders that are left out were not used: 1." in source.notes
