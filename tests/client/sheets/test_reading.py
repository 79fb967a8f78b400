"""From rows to a problem: defaults, routes, the mapping file, and the places of faults."""

import logging
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from lotwise_client import read_problem, write_problem
from lotwise_client.formats.readers import read_source
from lotwise_models.compile import compile_problem, validate
from lotwise_models.limits import Limits
from lotwise_models.presolve.splits import count_range
from tests.support.cases import load_case
from tests.support.sheets import faults, folder, notes, read

ROUTING = "Product,Operation,Machine,Unit time (min)"


def route(path):
    return [(step.id, [mode.machine for mode in step.modes]) for step in read(path).products[0].operations]


def test_with_no_settings_time_0_is_now_and_the_zone_is_the_computers(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("tzlocal.get_localzone_name", lambda: "Asia/Tokyo")
    before = datetime.now(UTC).replace(second=0, microsecond=0)
    with caplog.at_level(logging.WARNING):
        plant = read_problem(folder(tmp_path, Settings=None))
    assert before <= plant.start.ToDatetime(UTC) <= datetime.now(UTC)
    assert plant.time_zone == "Asia/Tokyo"
    assert "Time 0 is now" in caplog.text
    assert "this computer's, Asia/Tokyo" in caplog.text


def test_with_no_costs_orders_are_capped_at_three_batches(tmp_path):
    orders = "Order,Product,Qty,Max batches,Max batch size,Batch sizes\nA,P,50\nB,P,50,9\nC,P,50,,10\nD,P,4,,,4 x 1"
    path = folder(tmp_path, Settings=None, Orders=orders)
    assert [order.batching.max_count for order in read(path).orders] == [3, 9, 5, 0]
    assert "unless its size limits call for more" in notes(path)
    assert '"WIP holding (per day)"' in notes(path)
    assert not read(path, Objective="makespan").orders[0].HasField("batching")
    costly = folder(tmp_path, Settings=None, Transports="From,To,Cost\nany,any,1")
    assert not read(costly).orders[0].HasField("batching")


def test_the_cap_never_takes_an_orders_last_split(tmp_path):
    rows = [
        f"{quantity}/{least}/{most}/{multiple}/{equal},P,{quantity},{least},{most},{multiple},{equal}"
        for quantity in (5, 17, 23, 40)
        for least in (0, 3, 4)
        for most in (0, 2, 5, 7)
        for multiple in (0, 2, 3, 9)
        for equal in ("yes", "no")
    ]
    orders = "\n".join(["Order,Product,Qty,Min size,Max size,Multiple of,Equal sizes", *rows])
    for machines in (None, "Machine,Max load\nM,6.5"):
        path = folder(tmp_path, Settings=None, Orders=orders, Machines=machines)
        capped, free = (compile_problem(read(path, **each)).instance.orders for each in ({}, {"Objective": "makespan"}))
        assert [count_range(order) is None for order in capped] == [count_range(order) is None for order in free]


def test_routes_follow_rows_numbers_or_sequence(tmp_path):
    rows = folder(tmp_path, Routing=f"{ROUTING}\nP,turn,M,1\nQ,cut,M,1\nP,turn,N,1\nP,cut,M,1")
    assert route(rows) == [("turn", ["M", "N"]), ("cut", ["M"])]
    numbers = folder(tmp_path, Routing=f"{ROUTING}\nP,100,M,1\nP,20,N,1")
    assert route(numbers) == [("20", ["N"]), ("100", ["M"])]
    assert "order of their numbers" in notes(numbers)
    sequence = folder(tmp_path, Routing=f"Step,{ROUTING}\n2,P,turn,M,1\n1,P,cut,N,1")
    assert route(sequence) == [("cut", ["N"]), ("turn", ["M"])]


def test_likely_slips_are_noted(tmp_path):
    path = folder(
        tmp_path,
        Orders="Order,Product,Qty,Dedline,Weight (kg)\nA,P,1,2027-03-15,7,",
        Routing=f"{ROUTING}\nP,cut,Saw,1\nP,mill,M,1\nP,cut,saw,1\nP,Mill,M,1",
        Machines="Machine\nSaw",
        Shifs="Calendar",
    )
    for note in (
        'Orders: These columns were not used: "Dedline" (did you mean Deadline?), "Weight (kg)"',
        'These sheets were not used: "Shifs" (did you mean Shifts?)',
        "Routing!B4: An operation named again",
        "Routing!B5: Operations that are spelt almost alike",
        'Machines: These are not listed, and have defaults: "M", "saw"',
        '"Saw" and "saw"',
    ):
        assert note in notes(path)


def test_every_fault_of_form_comes_in_one_go(tmp_path):
    found = faults(
        folder(
            tmp_path,
            Orders="Title\n\nOrder,Product,Qty,Ship each batch\nA,P,1.5,maybe\n,P,1",
            Routing=f"{ROUTING},Family\nP,cut,Mill,x,red\nP,cut,N,1,blue",
            Settings="Setting,Value\nTime zone,Berlin\nCurency,EUR",
            Downtime="Machine,End\nMil,soon",
            Inspections="Product,Operation,Defect rate\nP,cut,0.1\nP,cut,0.2",
        )
    )
    assert list(found) == [
        *("Downtime!A2", "Downtime!B2", "Inspections!C3", "Orders!C4", "Orders!D4", "Orders!A5"),
        *("Routing!D2", "Routing!E3", "Settings!B2", "Settings!A3"),
    ]
    for place, hint in {"Downtime!A2": "Mill", "Settings!B2": "Europe/Berlin", "Settings!A3": "Currency"}.items():
        assert f'Did you mean "{hint}"?' in found[place]


@pytest.mark.parametrize(
    ("case", "sheet", "header", "row"),
    [
        ("unknown-product", "orders", "Product", 3),
        ("quantity-zero", "orders", "Quantity", 3),
        ("late-cost-without-due", "orders", "Late cost (per minute)", 3),
        ("two-modes-on-one-machine", "routing", "Machine", 3),
        ("shop-resource-without-capacity", "resources", "Capacity", 2),
        ("timestamp-without-start", "orders", "Due", 3),
    ],
)
def test_the_services_faults_have_their_cells(tmp_path, case, sheet, header, row):
    original, expect = load_case(f"invalid/{case}")
    write_problem(tmp_path / "plant", original)
    source = read_source(tmp_path / "plant")
    assert expect["invalid"] in [fault.field for fault in validate(source.problem, Limits())]
    headers = (tmp_path / "plant" / f"{sheet}.csv").read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    assert source.locate(expect["invalid"]) == f"{sheet.title()}!{'ABCDEFGHIJ'[headers.index(header)]}{row}"


def test_places_of_fields(tmp_path):
    source = read_source(
        folder(
            tmp_path,
            Orders="Order,Product,Qty,After,Max size,Due\nA,P,1,B,2,2027-03-15",
            Routing=f"{ROUTING},Max wait (h)\nP,cut,M,1,\nP,cut,N,1,2",
            Shifts="Calendar,Days,Start,End\nC,Mon,6,14",
            Holidays="Calendar,Date\nC,2027-05-01",
        )
    )
    places = {
        "orders[0].after[0].order": "Orders!D2",
        "orders[0].batching": "Orders!E2",
        "orders[0].due_at": "Orders!F2",
        "orders[0].weight": "Orders!A2",
        "products[0].operations[0].max_wait": "Routing!E3",
        "machines[1].id": "Routing!C3",
        "calendars[0].shifts[0].end": "Shifts!D2",
        "calendars[0].holidays[0]": "Holidays!B2",
        "time_zone": "Settings!B3",
        "orders": "Orders",
    }
    assert {path: source.locate(path) for path in places} == places


@pytest.fixture
def export(tmp_path):
    """An export, and the manual's mapping file for it."""
    manual = (Path(__file__).parents[3] / "docs" / "mapping.md").read_text(encoding="utf-8")
    (tmp_path / "erp.toml").write_text(re.search("```toml.*?\n(.*?)```", manual, re.DOTALL)[1], encoding="utf-16")
    orders = "AUFNR;MATNR;GAMNG;GLTRP;KUNNR;Release;Quantity\n001;P;1.200;03/04/2027;K7;REL;9"
    routing = "MATNR;VORNR;ARBPL;VGW01;VGW02\nP;0010;M;0,5;30"
    return folder(tmp_path, Orders=None, Routing=None, AUFK=orders, PLPO=routing), tmp_path / "erp.toml"


def test_a_mapping_file_adapts_an_export(export):
    plant = read_problem(export[0], mapping=export[1])
    order, mode = plant.orders[0], plant.products[0].operations[0].modes[0]
    assert (order.id, order.quantity, order.due_at.ToJsonString()) == ("001", 1200, "2027-04-03T22:00:00Z")
    assert (dict(order.labels), mode.setup_time, mode.unit_time) == ({"Customer": "K7"}, 30, 0.5)
    assert notes(*export) == 'Aufk: These columns were not used: "Quantity".'
    assert read(*export, **{"time zone": "UTC"}).time_zone == "UTC"


@pytest.mark.parametrize(
    ("old", "new", "place", "reason"),
    [
        ("[Routing]", "[Routng]", "erp.toml [Routng]", 'Did you mean "Routing"?'),
        ("[Routing]", "[BOM]", "erp.toml [BOM]", 'Did you mean "Bills of material"?'),
        ("[Routing]", "[PLPO]", "erp.toml [PLPO]", 'sheet = "PLPO"'),
        ("[Routing]", "[Work centres]", "erp.toml", '["Work centres"]'),
        ('"GLTRP"', '["GLTRP", "TIME"]', "erp.toml [Orders]", """SELECT "GLTRP" || '/' || "TIME" AS "Due\""""),
        ("GLTRP", "2027-03-15", "Aufk!A1", 'write "Due" = { value = "2027-03-15" }'),
        ("Due =", "Dues =", "erp.toml [Orders]", 'Did you mean "Due"?'),
        ("GLTRP", "GLTRS", "Aufk!A1", '"GLTRS" is not here'),
        ('"PLPO"', '"PLKO"', "", 'no sheet "PLKO"'),
        ('"DMY"', '"sideways"', "erp.toml [Settings]", "DMY, MDY or YMD"),
        ('"Time zone"', "Time zone", "erp.toml", "not valid TOML"),
    ],
)
def test_a_wrong_mapping_file_is_refused(export, old, new, place, reason):
    export[1].write_text(export[1].read_text(encoding="utf-16").replace(old, new), encoding="utf-8")
    assert reason in faults(*export)[place]


@pytest.mark.parametrize("form", ["OP{}", "Op. {}", "Step {}", "00{} Cut", "{} - Cut", "{}. Cut"])
def test_numbered_operations_are_put_in_order_however_they_are_written(tmp_path, form):
    first, second = form.format(20), form.format(100)
    path = folder(tmp_path, Routing=f"{ROUTING}\nP,{second},Lathe,1\nP,{first},Saw,1")
    plant = read(path)
    assert route(path) == [(first, ["Saw"]), (second, ["Lathe"])]
    assert "in the order of their numbers" in notes(path)
    plant.products[0].operations.reverse()
    write_problem(tmp_path / "reversed", plant)
    assert route(tmp_path / "reversed") == [(second, ["Lathe"]), (first, ["Saw"])]


@pytest.mark.parametrize("names", [("Drill 12", "Drill 8"), ("5-axis", "cut"), ("12mm", "8mm")])
def test_a_number_within_a_name_is_no_place_in_the_route(tmp_path, names):
    path = folder(tmp_path, Routing=f"{ROUTING}\nP,{names[0]},M,1\nP,{names[1]},M,1")
    assert tuple(name for name, _ in route(path)) == names


def test_a_shops_own_header_words_are_understood(tmp_path):
    orders = "WO,Item Number,Order Qty,Ship date\nA,P,5,2027-03-16"
    routing = "Item Number,Oper,Work Ctr,Changeover (min),Run time (min/pc)\nP,10,Saw,15,2"
    plant = read(folder(tmp_path, Orders=orders, Routing=routing))
    mode = plant.products[0].operations[0].modes[0]
    assert (mode.machine, mode.setup_time, mode.unit_time) == ("Saw", 15, 2)
    assert plant.orders[0].due_at.ToJsonString() == "2027-03-16T23:00:00Z"


def test_a_misspelt_row_of_machines_is_pointed_out(tmp_path):
    path = folder(tmp_path, Routing=f"{ROUTING}\nP,turn,Lathe,1", Machines="Machine,Max load\nLathee,5\nSpare,5")
    assert 'Machines!A2: No operation uses "Lathee". Did you mean "Lathe"?' in notes(path)
    assert "Spare" not in notes(path)


def test_work_around_the_clock_is_named_among_the_assumptions(tmp_path):
    assert "day and night" in notes(folder(tmp_path, Settings=None))
    shifts = "Calendar,Days,Start,End\nDay,Mon-Fri,06:00,14:00"
    assert "day and night" not in notes(folder(tmp_path, Settings=None, Shifts=shifts))
