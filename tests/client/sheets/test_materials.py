"""The sheets for demands, bills of material, materials, stock and receipts."""

import pytest

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.formats.readers import read_source
from lotwise_models.compile import compile_problem, validate
from lotwise_models.limits import Limits
from tests.support.sheets import faults, folder, notes, read

PLANT = {
    "Orders": None,
    "Demands": "Demand,Item,Quantity,Due\nS1,Pump,10,2027-03-05\nS2,Rotor,3,",
    "Routing": "Product,Operation,Machine,Unit time (min),Setup time (min),Scrap rate (%)\n"
    "Pump,fit,Bench,3,10,\nRotor,turn,Lathe,2,30,20",
    "BOM": "Parent,Component,Qty per\nPump,Rotor,2\nRotor,Bar,0.2",
    "Materials": "Material,Unit,Lead time (days)\nBar,m,2",
    "Stock": "Item,On hand\nBar,0.1\nRotor,5\nBar,0.2\nRotor,-1",
    "Receipts": "Material,Receipt,Quantity,Date\nBar,PO-1,1.5,2027-03-02",
}
NO_OBJECTIVE = "Setting,Value\nStart,2027-03-01 06:00\nTime zone,Europe/Berlin"


def plant(tmp_path, **changes):
    """Each change is a sheet's new text, or a pair of what to replace in it."""
    edited = {name: PLANT[name].replace(*new) if isinstance(new, tuple) else new for name, new in changes.items()}
    return folder(tmp_path, **PLANT | edited)


def test_demands_need_no_orders_and_the_rows_of_stock_add_up(tmp_path):
    problem = read(plant(tmp_path))
    pump, rotor = problem.products
    assert [(each.id, each.item, each.quantity) for each in problem.demands] == [("S1", "Pump", 10), ("S2", "Rotor", 3)]
    assert [(each.item, each.quantity) for each in (*pump.inputs, *rotor.inputs)] == [("Rotor", 2), ("Bar", 0.2)]
    assert (rotor.on_hand, rotor.operations[0].scrap_rate) == (4, 0.2)
    (bar,) = problem.materials
    assert (bar.on_hand, bar.lead_time, bar.receipts[0].quantity) == (0.3, 2880, 1.5)
    assert validate(problem, Limits()) == []


@pytest.mark.parametrize(
    ("change", "cells", "said"),
    [
        ({"BOM": ("Bar,0.2", "Pump,1")}, ("Bom!B2", "Bom!B3"), '"Rotor" needs "Pump"'),
        ({"BOM": ("Bar", "Bars")}, ("Bom!B3",), 'no item "Bars"'),
        ({"BOM": ("Bar", "Glue")}, ("Bom!B3",), "If it is bought, list it in the sheet Materials."),
        ({"Receipts": ("\nBar", "\nBar,PO-1,1,2027-03-03\nBar")}, ("Receipts!B3",), "Receipts!B2 has the same id"),
        ({"BOM": ("Bar,0.2", "Bar,0.2\nRotor,Bar,1")}, ("Bom!B4",), "add up its rows by a query"),
        ({"BOM": (",2", ",0")}, ("Bom!C2",), "above 0"),
        ({"Demands": ("Rotor", "Motor")}, ("Demands!B3",), 'no item "Motor"'),
        ({"Demands": (",3,", ",2.5,")}, ("Demands!C3",), "whole"),
        ({"Routing": (",20", ",100")}, ("Routing!F3",), "below 1"),
        ({"Stock": ("-1", "-6")}, ("Stock!B5",), "On hand is -1"),
        ({"Receipts": (",2027-03-02", ",")}, ("Receipts!D2",), "when it arrives"),
        ({"Materials": ("Bar,m,2", "Bar,m,2\nPump,pc,1")}, ("Materials!A3",), "made or bought"),
    ],
)
def test_the_errors_of_the_service_name_their_cell(tmp_path, change, cells, said):
    source = read_source(plant(tmp_path, **change))
    (fault,) = (source.restate(each) for each in validate(source.problem, Limits()) if each.severity == 1)
    assert fault.field in cells
    assert said in fault.message


@pytest.mark.parametrize(
    ("change", "cell", "said"),
    [
        ({"Stock": ("Rotor,5", "Rotor,5.5")}, "Stock!B3", "must be a whole number"),
        ({"Stock": ("Rotor,5", "Rotors,5")}, "Stock!A3", 'Did you mean "Rotor"?'),
        ({"Products": "Product,On hand\nRotor,4"}, "Stock!B3", "Products!B2 gives the stock"),
        ({"Receipts": ("Bar", "Rod")}, "Receipts!A2", 'no material "Rod"'),
        ({"Materials": "Material\n007\nBar", "BOM": ("Bar", "7")}, "Bom!B3", "drops leading zeros"),
    ],
)
def test_the_errors_of_the_reader_name_their_cell(tmp_path, change, cell, said):
    assert said in faults(plant(tmp_path, **change))[cell]


def test_an_export_that_was_read_without_netting_still_is(tmp_path):
    others = {name: PLANT[name] for name in ("BOM", "Materials", "Stock")} | {"Sales orders": PLANT["Demands"]}
    path = folder(tmp_path, Products="Product,Min lot,On hand\nP,10,some", **others)
    assert read(path) == read(folder(tmp_path))
    assert "Stock: There are no demands and no orders for stock" in notes(path)
    assert 'not used: "Sales orders"' in notes(path)


def test_materials_with_no_bills_are_noted(tmp_path):
    assert "There are no bills" not in notes(plant(tmp_path))
    assert "There are no bills" in notes(plant(tmp_path, BOM="Parent,Component,Qty per"))


def test_with_no_costs_planned_orders_get_a_cap_that_their_loads_allow(tmp_path):
    routing = PLANT["Routing"].replace("Lathe", "Turning")
    machines = "Machine,Work centre,Max load\nLathe,Turning,4"
    problem = read(plant(tmp_path, Settings=NO_OBJECTIVE, Machines=machines, Routing=routing))
    products = {product.id: product for product in problem.products}
    assert (products["Pump"].batching.max_count, products["Rotor"].batching.max_count) == (3, 8)  # 23 / 0.8 / 4
    assert products["Rotor"].operations[0].modes[0].setup_cost == 24 * 6 * 30  # the mean demand is 6.5
    assert validate(problem, Limits()) == []
    assert len(compile_problem(problem).instance.orders) > 2


def test_a_planned_order_takes_pins_and_progress_under_its_own_name(tmp_path):
    batches = [{"id": "PL/1", "size": 6}, {"id": "PL/2", "size": 4}]
    plan = Solution(orders=[{"order": "PL", "product": "Pump", "planned": True, "quantity": 10, "batches": batches}])
    path = plant(tmp_path, Pins="Order,Batch,Machine\nPL,PL/2,Bench", Progress="Order,Batch,State\n*,PL/1,done")
    problem = read_source(path, plan=plan).problem
    assert [(pin.batch, pin.size) for pin in problem.pins] == [("PL/2", 4)]
    assert [report.batch for report in problem.progress] == ["PL/1"]
    assert 'no order "PL"' in faults(path)["Pins!A2"]


@pytest.mark.parametrize(
    ("change", "cell", "said"),
    [
        ({"Receipts": ("Bar", "Rotor")}, "Receipts!A2", "That is a product"),
        ({"BOM": ("Rotor,Bar", "Bar,Rotor")}, "Bom!A3", "That is a material"),
    ],
)
def test_an_item_of_the_wrong_kind_is_called_so(tmp_path, change, cell, said):
    assert said in faults(plant(tmp_path, **change))[cell]


def test_a_material_with_no_lead_time_is_noted(tmp_path):
    said = notes(plant(tmp_path, Materials=("Bar,m,2", "Bar,m,2\nGlue,kg,\nOil,l,0")))
    assert 'With no Lead time, a purchase of these is there at once: "Glue".' in said


def test_one_note_tells_of_the_examples_in_all_sheets(tmp_path):
    said = notes(plant(tmp_path, Stock=("hand", "hand\ne.g. Bar,1"), Receipts=("Date", "Date\ne.g. Bar,PO,1,")))
    (line,) = (line for line in said.splitlines() if "e.g." in line)
    assert line == 'Stock!A2: Rows that begin with "e.g." are skipped: 1, from here. Likewise in Receipts.'


def test_orders_that_leave_the_demands_for_their_product_open_are_noted(tmp_path):
    routing = PLANT["Routing"] + "\nSign,cut,Lathe,1,0,"
    orders = "Order,Product,Quantity\nW1,Rotor,5\nW2,Sign,1"
    assert 'go to no demand: "W1".' in notes(plant(tmp_path, Routing=routing, Orders=orders))
    assert "no demand" not in notes(plant(tmp_path, Orders="Order,Product,Quantity,To stock\nW1,Rotor,5,no"))


def test_confirmations_are_not_blamed_for_orders_that_cannot_be_read(tmp_path):
    path = plant(tmp_path, Orders="Order,Quantity\nW1,5", Confirmations="Order,Operation,State\nW1,turn,done")
    assert list(faults(path)) == ["Orders!A1"]
