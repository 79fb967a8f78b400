"""Numbers, durations, dates and lists, as people type them."""

import pytest

from tests.support.sheets import faults, folder, notes, read


def orders(tmp_path, header, *cells, delimiter=";", **sheets):
    rows = [["Order", "Product", "Qty", header], *([f"A{n}", "P", "5", f'"{cell}"'] for n, cell in enumerate(cells))]
    rows = [row[:2] + row[3:] for row in rows] if header == "Qty" else rows
    return folder(tmp_path, Orders="\n".join(map(delimiter.join, rows)), **sheets)


def routing(tmp_path, header, cell):
    return folder(tmp_path, Routing=f"Product;Operation;Machine;{header}\nP;cut;M;{cell}")


def due(path, **settings):
    return read(path, **settings).orders[0].due_at.ToJsonString()


@pytest.mark.parametrize(
    "cell",
    [
        *("1250.5", "1250,5", "1,250.50", "1.250,50", "1 250,5", "1\u202f250,5", "1'250.5", "1\u2019250.5"),
        *("1.2505E3", "+1250.5", "€1,250.50", "1.250,50 EUR", "\uff11\uff12\uff15\uff10\uff0e\uff15"),
    ],
)
def test_spellings_of_an_amount(tmp_path, cell):
    assert read(orders(tmp_path, "Late cost (per min)", cell)).orders[0].late_cost_rate == 1250.5


@pytest.mark.parametrize(
    "cell", ["1,2,3", "12,50,0", "1.2.3", "NaN", "inf", "1e999", "1_000", "2²", "n/a", "5%", "1 2"]
)
def test_what_is_no_number_is_refused(tmp_path, cell):
    assert list(faults(orders(tmp_path, "Lateness weight", cell))) == ["Orders!D2"]


@pytest.mark.parametrize(
    ("cells", "delimiter", "quantity"),
    [
        (["1.200"], ";", 1200),
        (["1,200"], ",", 1200),
        (["1,000"], ",", 1000),
        (["1.000", "2.500.000"], ";", 1000),
        (["12,000", "1.200,000"], ";", 12),
        (["12,34,567"], ",", 1_234_567),
        (["12.0"], ";", 12),
    ],
)
def test_thousands_in_a_quantity(tmp_path, cells, delimiter, quantity):
    assert read(orders(tmp_path, "Qty", *cells, delimiter=delimiter)).orders[0].quantity == quantity


def test_another_sheet_shows_the_decimal_mark(tmp_path):
    path = orders(tmp_path, "Qty", "1.000", Routing="Product;Operation;Machine;Unit time (min)\nP;cut;M;4,5")
    assert read(path).orders[0].quantity == 1000


@pytest.mark.parametrize("cells", [["1.250"], ["1.250", "4,5", "4.5"]])
def test_an_ambiguous_number_names_the_setting(tmp_path, cells):
    message = faults(orders(tmp_path, "Lateness weight", *cells))["Orders!D2"]
    assert 'may be 1.25 or 1250. Give the setting "Decimal mark"' in message


def test_the_decimal_mark_settles_it(tmp_path):
    path = orders(tmp_path, "Lateness weight", "1.250")
    assert [read(path, **{"Decimal mark": mark}).orders[0].weight for mark in ("point", ",")] == [1.25, 1250]
    assert "Decimal mark" in faults(orders(tmp_path, "Lateness weight", "1.5"), decimal="comma")["Orders!D2"]


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Unit time (min)", "1:30", 90),
        ("Unit time (h)", "1:30", 90),
        ("Unit time", "25:00:30", 1500.5),
        ("Unit time (s)", "90", 1.5),
        ("Unit time (h)", "0,1", 6),
        ("Cycle time in seconds", "30", 0.5),
        ("Unit time [min/pc]", "2 h", 120),
    ],
)
def test_durations(tmp_path, header, cell, minutes):
    assert read(routing(tmp_path, header, cell)).products[0].operations[0].modes[0].unit_time == minutes


@pytest.mark.parametrize(
    ("header", "cell", "place", "reason"),
    [
        ("Unit time (s)", "1:30", "Routing!D2", "in a column of seconds"),
        ("Unit time (min)", "1:75", "Routing!D2", "must be a number"),
        ("Unit time", "3", "Routing!D1", 'the setting "Time unit"'),
        ("Unit time (min/100)", "3", "Routing!D1", "not a unit"),
        ("Unit time (mm:ss)", "1:30", "Routing!D1", "not a unit"),
    ],
)
def test_unclear_durations_are_refused(tmp_path, header, cell, place, reason):
    assert reason in faults(routing(tmp_path, header, cell))[place]


def test_rates_take_the_first_columns_period(tmp_path):
    plant = read(folder(tmp_path, Products="Product,WIP holding (per day),Finished holding ($/h)\nP,2,0.1"))
    assert (plant.rate_unit, plant.products[0].holding.wip, plant.products[0].holding.finished) == (4, 2, 2.4)
    bare = folder(tmp_path, Products="Product,WIP holding\nP,2")
    assert '"Rate unit"' in faults(bare)["Products!B1"]
    assert read(bare, **{"Rate unit": "per week"}).rate_unit == 5


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-15 14:30", "2027-03-15T14:30:00", "2027/3/15 14:30", "15.03.2027 14:30", "15. 3. 27 14.30"),
        *("15/03/2027 14h30", "3/15/27 2:30 PM", "15-Mar-27 14:30", "15 March 2027, 14:30", "15. März 2027 14:30 Uhr"),
        *("Mon, March 15th, 2027 at 2:30pm", "20270315 1430", "2027-03-15T13:30Z", "2027-03-15 08:30-05:00"),
        "46461,6041666667",
    ],
)
def test_spellings_of_a_moment(tmp_path, cell):
    assert due(orders(tmp_path, "Due", cell)) == "2027-03-15T13:30:00Z"


def test_a_day_ends_for_a_due_date_and_begins_for_a_release(tmp_path):
    path = folder(
        tmp_path, Orders="Order,Product,Qty,Release,Due,Deadline\nA,P,1,2027-03-28,2027-03-28,2027-03-29 0:00"
    )
    order = read(path).orders[0]
    assert order.due_at.seconds - order.release_at.seconds == 23 * 3600  # the clocks go forward
    assert order.deadline_at == order.due_at
    assert "Orders!F2: Deadline: 00:00 is the start of that day" in notes(path)


def test_the_order_of_day_and_month(tmp_path):
    april, march = "2027-04-03T22:00:00Z", "2027-03-04T23:00:00Z"
    alone = orders(tmp_path, "Due", "03/04/2027")
    assert 'Give the setting "Date order"' in faults(alone)["Orders!D2"]
    assert (due(alone, **{"Date order": "DMY"}), due(alone, **{"Date order": "MDY"})) == (april, march)
    assert due(orders(tmp_path, "Due", "03/04/2027", "25/04/2027")) == april
    assert due(orders(tmp_path, "Due", "03/04/2027", "04/25/2027")) == march
    assert due(orders(tmp_path, "Due (mm/dd/yyyy)", "03/04/2027")) == march
    assert due(orders(tmp_path, "Due", "03.04.2027")) == april
    assert due(orders(tmp_path, "Due", "27/04/03"), **{"Date order": "YMD"}) == april
    assert list(faults(orders(tmp_path, "Due", "03/04/2027", "25/04/2027", "04/25/2027"))) == ["Orders!D2"]


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("2027-10-31 02:30", "comes twice on that day, as the clocks change. Write 2027-10-31 02:30+02:00 or"),
        ("2027-03-28 02:30", "does not exist"),
        ("2027-02-30", "no such day"),
        ("9999-12-31", "leave the cell empty"),
        ("480", "put its unit in the header"),
        ("15 March", "not a date"),
        ("2027-03-15 25:00", "not a date"),
    ],
)
def test_unclear_dates_are_refused(tmp_path, cell, reason):
    assert reason in faults(orders(tmp_path, "Due", cell))["Orders!D2"]


def test_a_unit_makes_a_date_column_a_time_from_the_start(tmp_path):
    assert read(orders(tmp_path, "Due (h)", "-1,5")).orders[0].due == -90
    both = folder(tmp_path, Orders="Order,Product,Qty,Due,Due (h)\nA,P,1,2027-03-15,8")
    assert "both as a date and as a time" in faults(both)["Orders!E2"]


def test_lists_shares_and_shifts(tmp_path):
    plant = read(
        folder(
            tmp_path,
            Orders='Order,Product,Qty,Components,Batch sizes\nA,P,105,"B, C;D",2 x 40; 25',
            Routing="Product,Operation,Machine,Unit time (min),Run needs\nP,cut,M,1,Setter; 2 x Jig; Box x3",
            Inspections="Product,Operation,Sample fraction,Defect rate (%)\nP,cut,10 %,2",
            Shifts='Calendar,Days,Start,End\nC,Sat-Mon,6,2:30 pm\nC,"Tue, Do",22:00,24:00:00',
        )
    )
    order, operation = plant.orders[0], plant.products[0].operations[0]
    assert ([each.order for each in order.after], order.batching.sizes) == (["B", "C", "D"], [40, 40, 25])
    assert [(n.resource, n.count) for n in operation.modes[0].run_needs] == [("Setter", 0), ("Jig", 2), ("Box", 3)]
    assert (operation.inspection.sample_fraction, operation.inspection.defect_rate) == (0.1, 0.02)
    shifts = [(list(shift.days), shift.start, shift.end) for shift in plant.calendars[0].shifts]
    assert shifts == [([6, 7, 1], "06:00", "14:30"), ([2, 4], "22:00", "24:00")]
    assert "sizes or thousands" in faults(orders(tmp_path, "Batch sizes", "100,200"))["Orders!D2"]
