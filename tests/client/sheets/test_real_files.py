"""Files as exports and people write them. The folders in tests/cases/files are one example of each kind."""

import json
from datetime import time
from pathlib import Path

import pytest

from lotwise_client import InvalidInputError, read_problem, read_replan, write_solution
from lotwise_client.formats.readers import read_source
from lotwise_models.compile import validate
from tests.support.replans import first_plan
from tests.support.servers import lotwise
from tests.support.sheets import faults, folder, notes, read, workbook
from tests.support.solving import solve_problem

CASES = Path(__file__).parents[2] / "cases" / "files"
ROUTING = "Product,Operation,Machine,Unit time (min)"
SHIFTS = "Calendar,Days,Start,End"


def case(name):
    """Its input, and its mapping file or None."""
    return next((CASES / name).glob("in*")), next((CASES / name).glob("map.toml"), None)


def modes(plant):
    return [
        (product.id, step.id, mode.machine)
        for product in plant.products
        for step in product.operations
        for mode in step.modes
    ]


def shifts(plant):
    return [(each.id, list(shift.days), shift.start, shift.end) for each in plant.calendars for shift in each.shifts]


def mapping(tmp_path, text):
    (tmp_path / "map.toml").write_text(text, encoding="utf-8")
    return tmp_path / "map.toml"


@pytest.mark.parametrize(
    ("name", "makespan", "note"),
    [
        ("machine-list-in-cell", 120, 'lists of alternatives: "Lathe A, Lathe B"'),
        ("stray-product-drops-step", 30, '"Axle" and "Axle."'),
        ("order-total-read-per-part", 120_030, '"Processing time (h)" was taken as the time for each part'),
        ("decimal-hour-shift", 2025, "16.25 has two readings"),
        ("one-sheet-for-both", 80, ""),
        ("no-quantity-column", 95, "each order is one part"),
        ("parent-on-first-row", 2040, "that of the row above"),
        ("route-heading-row", 30, "skipped as headings: 2"),
        ("weekday-columns", 3420, ""),
        ("shift-ends-at-59-seconds", 1980, "14:59:59 is 15:00"),
        ("units-row-of-dashes", 60, ""),
    ],
)
def test_makespans(name, makespan, note):
    assert solve_problem(read(*case(name))).solution.metrics.makespan == makespan
    assert note in notes(*case(name))


@pytest.mark.parametrize("name", ["inline-string-with-value", "merged-header-with-units", "totals-in-german"])
def test_workbooks_that_mean_the_plain_one(tmp_path, name):
    orders = "Order,Product,Quantity,Due\nA-1,Shaft,120,2027-03-16\nA-2,Shaft,60,2027-03-17"
    routing = "Product,Operation,Machine,Setup time (min),Unit time (min)\nShaft,cut,Saw,15,1.5\nShaft,turn,Lathe,30,4"
    plain = folder(tmp_path, Orders=orders, Routing=routing, Settings=None)
    assert read(case(name)[0], Start="2027-03-01") == read(plain, Start="2027-03-01")


def test_a_strict_workbook():
    plant = read(case("strict-workbook")[0], **{"Time zone": "UTC"})
    assert [order.due_at.ToJsonString() for order in plant.orders] == ["2027-03-17T00:00:00Z", "2027-03-17T16:00:00Z"]
    mode = plant.products[0].operations[0].modes[0]
    assert (mode.setup_time, mode.unit_time) == (15, 94)


@pytest.mark.parametrize("name", ["error-in-spanish", "error-from-sheets"])
def test_error_cases(name):
    assert "holds the error" in faults(case(name)[0])["Routing!C3"]


@pytest.mark.parametrize("error", ["#N/B", "#¡VALOR!", "#VALEUR!", "#DEEL/0!", "#Н/Д", "#ODKAZ!", "#NÉV?", "Err:502"])  # noqa: RUF001
@pytest.mark.parametrize("form", [folder, workbook])
def test_an_error_in_any_language_is_no_machine(tmp_path, error, form):
    assert "holds the error" in faults(form(tmp_path, Routing=f"{ROUTING}\nP,cut,{error},1"))["Routing!C2"]


def test_what_only_looks_like_an_error_is_text(tmp_path):
    plant = read(folder(tmp_path, Orders="Order,Product,Qty,Label: Note\n#HOT!,P,1,#RUSH!"))
    assert (plant.orders[0].id, plant.orders[0].labels["Note"]) == ("#HOT!", "#RUSH!")


def test_fast_press_rounding():
    (warning,) = validate(read_problem(case("fast-press-rounding")[0]))
    assert (warning.code, warning.field) == ("rounded", "products[0].operations[0].modes[0].unit_time")
    assert 'shortens the work on order "F1" by 72 s' in warning.message


def test_units_in_number_formats(tmp_path):
    assert read(case("unit-in-number-format")[0]).products[0].operations[0].modes[0].setup_time == 90
    path = workbook(
        tmp_path,
        Orders=[["Order", "Product", "Qty"], ["A", "P", (5, '0" pcs"')]],
        Machines=[["Machine", "Cost (per day)"], ["M", (2, '0.00" €/h"')]],
        Inspections=[["Product", "Operation", "Defect rate"], ["P", "cut", (0.5, '0.0"%"')]],
    )
    plant = read(path)
    assert (plant.orders[0].quantity, plant.machines[0].cost_rate) == (5, 48)
    assert plant.products[0].operations[0].inspection.defect_rate == 0.005


def test_ids_are_read_as_shown_unless_a_plan_knows_them_by_number(tmp_path):
    path = case("id-in-number-format")[0]
    plant = read(path)
    assert [order.id for order in plant.orders] == ["WO-0042", "12-345"]
    plant.orders[0].id, plant.orders[1].id = "0042", "12345"  # as 1.0.0 read them
    write_solution(tmp_path / "plan.xlsx", plant, first_plan(plant))
    assert [order.id for order in read_replan(path, tmp_path / "plan.xlsx", now=0).orders] == ["0042", "12345"]


def test_an_id_that_another_sheet_has_bare_is_read_bare(tmp_path):
    orders = [["Order", "Product", "Qty"], [(10, '"WO-"00'), (7, '"P-"000'), 1]]
    plant = read(workbook(tmp_path, Orders=orders, Routing=f"{ROUTING}\n007,10,M,1"))
    assert (plant.orders[0].id, plant.orders[0].product) == ("WO-10", "007")


@pytest.mark.parametrize(
    ("cell", "listed", "machines", "note"),
    [
        ("M1; M2", None, ["M1", "M2"], "lists of alternatives"),
        ("Saw/Mill", "Saw\nMill", ["Saw", "Mill"], "lists of alternatives"),
        ("Saw or Mill", "Saw\nMill", ["Saw", "Mill"], "lists of alternatives"),
        ("Saw, large", None, ["Saw, large"], "the name of one machine"),
        ("Lathe 1/Lathe 2", None, ["Lathe 1", "Lathe 2"], "lists of alternatives"),
        ("P1 + P2", None, ["P1 + P2"], "the name of one machine"),
        ("TBD", None, ["TBD"], "placeholders"),
        ("Saw 1/2", None, ["Saw 1/2"], ""),
        ("M1, M2", '"M1, M2"\nM1\nM2', ["M1, M2"], ""),
    ],
)
def test_lists_of_machines(tmp_path, cell, listed, machines, note):
    path = folder(tmp_path, Routing=f'{ROUTING}\nP,cut,"{cell}",1', Machines=listed and f"Machine\n{listed}")
    assert [machine for *_, machine in modes(read(path))] == machines
    assert note in notes(path) if note else not notes(path)


@pytest.mark.parametrize(
    ("names", "is_noted"),
    [
        (("Lathe", "Lahte"), True),
        (("Mill-1", "Mill 01"), True),
        (("Lathe A", "Lathe B"), False),
        (("M11", "M12"), False),
    ],
)
def test_machines_and_families_that_look_like_slips(tmp_path, names, is_noted):
    rows = "".join(f"\nP,{step},{name},1,{name}" for step, name in enumerate(names))
    said = notes(folder(tmp_path, Routing=f"{ROUTING},Family{rows}"))
    assert ("different machines" in said, "different families" in said) == (is_noted, is_noted)


@pytest.mark.parametrize(
    ("header", "is_noted"), [("Run time (min)", True), ("Run time (min/pc)", False), ("Cycle time (min)", False)]
)
def test_a_header_that_may_mean_the_whole_run_is_noted(tmp_path, header, is_noted):
    assert (
        "was taken as" in notes(folder(tmp_path, Routing=f"Product,Operation,Machine,{header}\nP,1,M,1"))
    ) == is_noted


@pytest.mark.parametrize(
    ("start", "end", "meant", "is_noted"),
    [
        ("8", "16.30", ("08:00", "16:30"), False),
        ("06.00", "14.25", ("06:00", "14:25"), True),
        ("7.5", "16.25", ("07:30", "16:15"), True),
        ("7", "15.50", ("07:00", "15:50"), True),
        (0.25, 0.75, ("06:00", "18:00"), True),
        ("8:00", "4:30", ("08:00", "04:30"), True),
        (7.75, 16.5, ("07:45", "16:30"), True),
        (time(6, 0, 1), time(23, 59, 59), ("06:00", "24:00"), True),
    ],
)
def test_times_of_shifts(tmp_path, start, end, meant, is_noted):
    path = workbook(tmp_path, Shifts=[SHIFTS.split(","), ["Day", "Mon", start, end]])
    assert (shifts(read(path))[0][2:], bool(notes(path))) == (meant, is_noted)


def test_other_seconds_are_named(tmp_path):
    assert (
        "14:30:20"
        in faults(workbook(tmp_path, Shifts=[SHIFTS.split(","), ["D", "Mon", 6, time(14, 30, 20)]]))["Shifts!D2"]
    )


def test_a_column_for_each_day_may_hold_its_hours(tmp_path):
    path = folder(tmp_path, Shifts="Calendar,Mo,Di,Mi\nDay,06:00-14:00,-,06:00-14:00; 15-18")
    assert shifts(read(path)) == [("Day", [1, 3], "06:00", "14:00"), ("Day", [3], "15:00", "18:00")]
    assert "Write yes or no" in faults(folder(tmp_path, Shifts="Calendar,Mo,Di,Mi,Start,End\nD,x,8,,6,14"))["Shifts!C2"]


def test_a_route_that_is_grouped_under_its_product(tmp_path):
    rows = "P,,,\n,cut,M,1\n,,N,2\n--- Finishing ---,,,\n,Inspection,,\n"
    rows += ",Total check,M,1\nP Ergebnis,,,4\nQ,cut,M,1\n,drill,M,1"
    assert modes(read(folder(tmp_path, Routing=f"{ROUTING}\n{rows}"))) == [
        *(("P", "cut", "M"), ("P", "cut", "N"), ("P", "Total check", "M")),
        *(("Q", "cut", "M"), ("Q", "drill", "M")),
    ]
    assert list(faults(folder(tmp_path, Routing=f"{ROUTING}\nP,cut,M,1\nQ,,M,1"))) == ["Routing!B3"]


@pytest.mark.parametrize(
    ("column", "is_read"), [("Priority", True), ("Anzahl", False), ("GAMNG", False), ("Weekly need", False)]
)
def test_an_order_is_one_part_only_if_no_column_may_be_its_quantity(tmp_path, column, is_read):
    path = folder(tmp_path, Orders=f"Order,Product,{column}\nA,P,5")
    assert read(path).orders[0].quantity == 1 if is_read else "Quantity = 1" in faults(path)["Orders!A1"]


def test_one_file_with_constants_and_rows_left_out(tmp_path):
    (tmp_path / "jobs.csv").write_text(
        "Job;Part;Step;Minutes;Status;Site\n1;P;cut;5;open;N\n1;P;bend;2;open;N\n2;P;cut;5;open;N\n2;P;bend;2;open;N\n"
        "3;Q;cut;x;Closed;N\n4;R;cut;1;open;S"
    )
    rows = 'sheet = "jobs"\nskip = { Status = ["closed"] }\nonly = { Site = "N" }'
    text = f'[Orders]\n{rows}\nQuantity = 3\nDue = 2027-03-16\n[Routing]\n{rows}\n"Batch time (min)" = "Minutes"'
    arguments = tmp_path / "jobs.csv", mapping(tmp_path, text + '\nMachine = { value = "Saw" }')
    plant = read(*arguments, **{"Time zone": "UTC"})
    assert [(order.id, order.quantity) for order in plant.orders] == [("1", 3), ("2", 3)]
    assert plant.orders[0].due_at.ToJsonString() == "2027-03-17T00:00:00Z"
    assert modes(plant) == [("P", "cut", "Saw"), ("P", "bend", "Saw")]
    assert ("leaves out 2 of 6 rows" in notes(*arguments), "not used" in notes(*arguments)) == (True, False)


@pytest.mark.parametrize(
    ("entry", "place", "reason"),
    [
        ("Quantity = 1.5", "map.toml [Orders]", "whole number"),
        ("Quantity = [1]", "map.toml [Orders]", "or a constant"),
        ('skip = "closed"', "map.toml [Orders]", "your columns and their values"),
        ('skip = { State = "closed" }', "Orders!A1", '"State" is not here'),
    ],
)
def test_bad_constants_and_filters(tmp_path, entry, place, reason):
    found = faults(folder(tmp_path), mapping(tmp_path, f"[Orders]\n{entry}"))
    assert (list(found), reason in found[place]) == ([place], True)


def errors(path):
    faults = json.loads(lotwise("validate", path, "--json").stdout)["faults"]
    return [f"{fault['field']}: {fault['message']}" for fault in faults if fault["severity"] == "SEVERITY_ERROR"]


def test_an_unknown_header_is_one_error(tmp_path):
    rows = "".join(f"\nP,{step},M,2," for step in range(100))
    (error,) = errors(folder(tmp_path, Routing=f"Product,Operation,Machine,Run (min/pc),Batch time (h){rows}"))
    assert '"Run (min/pc)"' in error


def test_one_cause_is_one_error_that_lists_its_rows(tmp_path):
    rows = "".join(f"\nA{number},{'P' if number == 5 else 'Q'},1,0{number}/11/2027" for number in range(1, 9))
    product, date = errors(folder(tmp_path, Orders=f"Order,Product,Qty,Due{rows}"))
    assert (product[:10], product.endswith("6 more, in rows 3 to 5, 7 to 9.")) == ("Orders!B2:", True)
    assert ("Date order" in date, date.endswith("7 more, in rows 3 to 9.")) == (True, True)


def test_messages_say_where_to_act_and_name_no_other_order(tmp_path):
    orders = "Order,Product,Qty,Components\nWO-1041,P,1,\nWO-1043,P,1,{}"
    progress = "Order,Batch,State,Quantity\nWO-1041,a,done,1\n{},b,done,1"
    (error,) = errors(folder(tmp_path, Orders=orders.format(""), Progress=progress.format("WO-1043")))
    assert "Add the setting Now" in error
    found = errors(folder(tmp_path, Orders=orders.format("WO-1042"), Progress=progress.format("WO-1042")))
    assert ["If it is closed" in error and "Did you mean" not in error for error in found] == [True, True]
    with pytest.raises(InvalidInputError, match='Did you mean "WO-1043"'):
        read_source(folder(tmp_path, Orders=orders.format(""), Progress=progress.format("wo 1043")))


def test_a_forgotten_cell_is_neither_a_heading_nor_a_total(tmp_path):
    orders, routing = "Customer,Order,Product,Qty\nTotal Energies,A,P,", f"{ROUTING}\nP,cut,M,1\nP,harden,,"
    assert list(faults(folder(tmp_path, Orders=orders, Routing=routing))) == ["Orders!D2", "Routing!C3"]
    assert "read as an order" in notes(folder(tmp_path, Orders="Order,Product,Qty\nA,P,5\nSubtotal,P,5"))


def test_grouped_rows_are_left_out_with_their_group(tmp_path):
    rows = "P,10,M,1,ok\n,20,M,1,\nQ,10,M,1,old\n,20,N,1,\n,30,N,1,ok"
    path = folder(tmp_path, Routing=f"{ROUTING},Status\n{rows}")
    kept = modes(read(path, mapping(tmp_path, '[Routing]\nonly = { Status = "ok" }')))
    assert kept == [("P", "10", "M"), ("P", "20", "M"), ("Q", "30", "N")]


def test_nothing_is_left_of_an_order_that_is_left_out(tmp_path):
    orders = "Order,Product,Qty,Components,Status\nA,P,1,,closed\nB,P,1,A,open"
    path = folder(tmp_path, Orders=orders, Progress="Order,Batch,State\nA,A/1,done")
    (order,) = read(path, mapping(tmp_path, '[Orders]\nskip = { Status = "closed" }')).orders
    assert (order.id, list(order.after), list(order.progress)) == ("B", [], [])


def test_jobs_that_give_one_product_two_routes_are_refused(tmp_path):
    path = folder(tmp_path, Orders=f"Order,{ROUTING}\n1,P,10,M,1\n2,P,10,M,1\n2,P,15,N,1", Routing=None)
    assert "another route" in faults(path, mapping(tmp_path, '[Routing]\nsheet = "orders"'))["Orders!B3"]


def test_a_header_of_two_rows(tmp_path):
    routing = "Product,Operation,Machine,Time (min),\n,,,Setup,Unit time (s)\nP,cut,M,15,30"
    mode = read(folder(tmp_path, Routing=routing)).products[0].operations[0].modes[0]
    assert (mode.setup_time, mode.unit_time) == (15, 0.5)
