"""Sheets that a mapping file gives as SQL queries."""

from datetime import datetime

import pytest

from lotwise_client.formats.readers import read_source
from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.support import sheets

LINES = "SO No,Item No,Order Qty,Shipped,Due\n0071,P,12,2,2027-03-05\n0072,P,7,0,2027-03-09"
PLAIN = 'SELECT "SO No" AS Demand, "Item No" AS Item, "Order Qty" - Shipped AS Quantity, Due FROM Lines'
PLACE = "erp.toml [Demands]"


@pytest.fixture
def export(tmp_path):
    """Gives the arguments for reading an export whose demands are this query's."""

    def make(query=PLAIN, more="", build=sheets.folder, **tables):
        (tmp_path / "erp.toml").write_text(f"[Demands]\nquery = '''\n{query}\n'''\n{more}", encoding="utf-8")
        return build(tmp_path, **{"Lines": LINES} | tables), tmp_path / "erp.toml"

    return make


def demands(arguments):
    return [(each.id, each.item, each.quantity) for each in sheets.read(*arguments).demands]


def value_of(export, expression, table, **options):
    query = f"SELECT 'D' AS Demand, 'P' AS Item, 1 AS Quantity, ({expression}) AS \"Label: x\" FROM T"
    return [each.labels["x"] for each in sheets.read(*export(query, T=table, **options)).demands]


def errors_of_service(arguments):
    source = read_source(*arguments)
    return [source.restate(each).field for each in validate(source.problem, Limits()) if each.severity == 1]


def test_a_query_joins_filters_adds_up_and_looks_up(export):
    query = """
        WITH sent AS (SELECT "SO No" AS so, sum(Qty) AS qty FROM Shipments GROUP BY 1)
        SELECT l."SO No" AS Demand, n.Ours AS Item, "Order Qty" - coalesce(sent.qty, 0) AS Quantity
        FROM Lines l JOIN Names n ON n.Theirs = l."Item No" LEFT JOIN sent ON sent.so = l."SO No"
        WHERE Due < '2027-04-01';"""
    lines = LINES.replace(",P,", ",007,") + "\n0073,007,1,0,2027-04-02"
    tables = {"Lines": lines, "Names": "Theirs,Ours\n7,Q\n007,P", "Shipments": "SO No,Qty\n0071,1\n0071,3"}
    assert demands(export(query, **tables)) == [("0071", "P", 8), ("0072", "P", 7)]


@pytest.mark.parametrize(
    ("expression", "table", "expected"),
    [
        ("a * b", "a;b\n1,5;2\n1.250,5;2", ["3", "2501"]),
        ("a + 0", "a;b\n1.250;x\n0,5;x", ["1250", "0.5"]),
        ("a / b", "a,b\n7,2", ["3.5"]),
        ("a + b", "a,b\n0.1,0.2", ["0.3"]),
        ("-a", "a,b\n5-,x", ["5"]),
        ("a > 9", "a,b\n000010,x\n000008,x", ["1", "0"]),
        ("a BETWEEN 9 AND 11", "a,b\n000010,x\n000008,x", ["1", "0"]),
        ("a = '10' AND b = 10", "a,b\n10,10\n11,x\n12,y", ["1", "0", "0"]),
        ("a = 0", 'a,b\n"0,00",x\n"0,50",x', ["1", "0"]),
        ("a || '/' || b", "a,b\n100.200,010\n1.10,020", ["100.200/010", "1.10/020"]),
        ("a || b + 1", "a,b\n1,2", ["13"]),
        ("CASE WHEN a > 1 THEN a ELSE 9 END / 4", "a,b\n2,x", ["0.5"]),
        ("sum(a) OVER (ORDER BY a ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) / 2", "a,b\n1,x\n2,x", ["0.5", "1.5"]),
        ("count(*) FILTER (WHERE a > 1) * 2", "a,b\n1,x\n2,x", ["2"]),
        ("max(a)", "a,b\n9,x\n10,x", ["10"]),
        ("max(a)", "a;b\n28.02.2027;x\n01.03.2027;x", ["2027-03-01"]),
        ("date(a, '+1 day')", "a,b\n3/4/27 2:30 PM,x\n3/15/27,x", ["2027-03-05", "2027-03-16"]),
        ("date(a)", "a,b\n46461,x", ["2027-03-15"]),
        ("strftime('%d', a)", "a,b\n20270315,x", ["15"]),
        ("julianday(b) - julianday(a)", "a,b\n15 Mar 2027,17 Mar 2027", ["2"]),
        ("a IS NULL", "a,b\n ,x", ["1"]),
        ('"Item No"', "Report of today\n\nITEM_NO,b\nx,1\nITEM_NO,b\ny,2\nTotal", ["x", "y"]),
        ("'a / \"b\" -- c' /* ' */", "a,b\n1,2", ['a / "b" -- c']),
    ],
)
def test_values_are_read_as_people_write_them(export, expression, table, expected):
    assert value_of(export, expression, table) == expected


def test_a_workbooks_cells_keep_their_meaning(export):
    table = [["a", "b", "c", "d"], [(42, "0000"), datetime(2027, 3, 15, 14, 30), (0.9, "0%"), 2.5]]
    expression = "a || ' ' || datetime(b, '+1 hour') || ' ' || c || ' ' || (d * 2)"
    assert value_of(export, expression, table, build=sheets.workbook) == ["0042 2027-03-15 15:30:00 90% 5.0"]


def test_an_id_with_a_point_keeps_its_spelling(export):
    assert demands(export(Lines=LINES.replace("0071", "1.10").replace("0072", "1.1"))) == [
        ("1.10", "P", 10),
        ("1.1", "P", 7),
    ]


@pytest.mark.parametrize(
    ("expression", "table", "cell", "said"),
    [
        ("a * 2", "a,b\n1,x\n4 boxes,x", "T!A3", '"4 boxes", and must be a number'),
        ("coalesce(b, 0) + 1", "a,b\n1,n/a", "T!B2", "must be a number"),
        ("sum(a)", "a,b\n1,x\nmany,x", "T!A3", "must be a number"),
        ("CAST(a AS INTEGER)", "a,b\n4 boxes,x", "T!A2", "must be a number"),
        ("a > 0", "a,b\n1,x\n2,x\nn/a,x", "T!A4", "must be a number"),
        ("(SELECT q - 1 FROM (SELECT a AS q))", "a,b\n90%,x", "T!A2", "must be a number"),
        ("a + 5", "a,b\n2027-03-15,x", "T!A2", "must be a number"),
        ("a / b", "a,b\n1,2\n1,0", "T!B3", "divides by it"),
        ("a < '2027-04-01'", "a,b\n2027-03-15,x\n31.02.2027,x", "T!A3", "must be a date"),
        ("a < '01.04.2027'", "a,b\n15.03.2027,x", PLACE, "a date is written '2027-03-15'"),
        ("date(a)", "a,b\nsoon,x", "T!A2", "must be a date"),
        ("a + 1", "a;b\n1,250;x", "T!A2", '"Decimal mark"'),
        ("max(a)", "a,b\n03/04/2027,x", "T!A2", '"Date order"'),
        ("a", "a,b\n#N/A,x", "T!A2", "#N/A"),
        ("a", "a,a\n1,2", "T!B1", "heads T!A1 too"),
        ("a", "a,b\n1,5,x", "T!C2", "The row has 3 cells"),
    ],
)
def test_what_is_no_number_or_date_is_an_error_in_its_cell(export, expression, table, cell, said):
    query = f"SELECT 'D' AS Demand, 'P' AS Item, 1 AS Quantity, ({expression}) AS \"Label: x\" FROM T"
    ((place, message),) = sheets.faults(*export(query, T=table)).items()
    assert (place, said in message) == (cell, True), message


def test_an_empty_cell_that_drops_a_row_is_noted(export):
    arguments = export(f'{PLAIN} WHERE "Order Qty" > Shipped', Lines=LINES.replace(",0,", ",,"))
    assert len(demands(arguments)) == 1
    assert 'write coalesce("Shipped", 0)' in sheets.notes(*arguments)


JOINED = """
    WITH open AS (SELECT "SO No" || '/1' AS id, "Item No" AS theirs, "Order Qty" - Shipped AS qty, Due FROM Lines)
    SELECT DISTINCT id AS Demand, Ours AS Item, qty AS Quantity, date(Due) || ' 15:00' AS Due
    FROM Names JOIN open USING (Theirs) UNION ALL SELECT 'X', 'P', sum(Qty), NULL FROM Spares ORDER BY 3, 1"""
MANY = "SO No,Item No,Order Qty,Shipped,Due\n" + "\n".join(f"{n},{'abc'[n % 3]},9,1,2027-03-05" for n in range(2, 60))
TABLES = {"Lines": MANY, "Names": "Theirs,Ours\na,P\nb,P\nc,P\nd,Q", "Spares": "No,Qty\n1,1\n2,1"}


@pytest.mark.parametrize(
    ("table", "old", "new", "cells"),
    [
        ("Lines", "\n37,b,9,", "\n37,b,9.5,", ["Lines!C37"]),
        ("Lines", "\n37,b,9,", "\n36,b,9,", None),  # the same row twice, which DISTINCT drops
        ("Lines", "\n37,b,9,", "\n36,b,10,", ["Lines!A37"]),
        ("Lines", "\n41,c,", "\n41,d,", ["Names!B5"]),
        ("Spares", "2,1", "2,1.5", ["Spares!B3"]),
    ],
)
def test_a_fault_of_the_service_leads_to_the_exports_cell(export, table, old, new, cells):
    assert errors_of_service(export(JOINED, **TABLES | {table: TABLES[table].replace(old, new)})) == (cells or [])


def test_a_fault_of_the_reader_leads_to_the_exports_cell(export):
    lines = f"{LINES}\n0073,,1,0,2027-03-09\n0074,P,1,0,soon\n0074,P,1,0,soon"
    assert list(sheets.faults(*export(Lines=lines))) == ["Lines!B4", "Lines!E5", "Lines!E6"]


@pytest.mark.parametrize("ending", ["", "ORDER BY Demand DESC"])
def test_many_faults_each_lead_to_their_row(export, ending):
    lines = "SO No,Item No,Order Qty,Shipped,Due\n" + "\n".join(
        f"{n},P,9,1,{'soon' * (n % 4 > 0)}" for n in range(2, 16)
    )
    ((place, message),) = sheets.faults(*export(f"{PLAIN} {ending}", Lines=lines)).items()
    assert (place, message.rpartition("in rows ")[2]) == ("Lines!E2", "3, 5 to 7, 9 to 11, 13 to 15.")


def test_a_lookup_that_finds_nothing_leads_to_the_row_that_asked(export):
    query = (
        """SELECT "SO No" AS Demand, Ours AS Item, 1 AS Quantity FROM Lines LEFT JOIN Names ON Theirs = "Item No" """
    )
    (place,) = sheets.faults(*export(query, Lines=f"{LINES}\n0073,Z,1,0,", Names="Theirs,Ours\nP,P"))
    assert place in ("Lines!A4", "Lines!B4")


@pytest.mark.parametrize(
    ("query", "said"),
    [
        (PLAIN.replace("Order Qty", "Order Qtty"), 'no such column: Order Qtty. Did you mean "Order Qty"?'),
        (PLAIN.replace("Lines", "Orders2"), "no such table: Orders2. There are:"),
        (PLAIN.replace("AS Demand", "AS Order"), 'near "ORDER": syntax error. A name goes in double quotes'),
        (f"{PLAIN} WHERE (1", "a bracket is not closed"),
        (f"{PLAIN} WHERE 'a", "the ' in line 1 is not closed"),
        ("SELECT " + "(" * 500 + "1" + ")" * 500, "more than 50 deep"),
        ("SELECT 1" + " + 1" * 9000, "longer than the limit"),
        ("SELECT a" + ".a" * 3000, "syntax error"),
        ("SELECT 1 AS Demand", "There is no column Item or Quantity. The query has"),
        (f"{PLAIN}, json_each('[1, 2]')", "json_each gives a table, and no such function can be used here"),
        ("-- nothing", "The query is empty"),
        ("SELECT x'00'", "BLOB"),
        (f"{PLAIN}; DROP TABLE Lines", "one statement"),
        *(
            (query, "may only read")
            for query in (
                "DELETE FROM Lines",
                "CREATE TABLE x (y)",
                "ATTACH ':memory:' AS other",
                "PRAGMA hard_heap_limit = 0",
                "SELECT * FROM pragma_database_list",
                "SELECT load_extension('none')",
            )
        ),
    ],
)
def test_an_error_of_sql_names_its_sheet_and_cause(export, query, said):
    assert said in sheets.faults(*export(query))[PLACE]


def test_a_table_that_sqlite_refuses_does_not_fail_the_next_query(export):
    more = "[Stock]\nquery = 'SELECT a AS Item, 1 AS Quantity FROM T'"
    faults = sheets.faults(*export("SELECT a FROM sqlite_x", more, sqlite_x="a,b\n1,2", T="a,b\nP,2"))
    assert list(faults) == [PLACE]


def test_a_table_that_two_queries_spell_differently_is_said_to_be_that(export):
    more = "[Stock]\nquery = 'SELECT a AS Item, 1 AS Quantity FROM my_lines'"
    faults = sheets.faults(*export('SELECT a FROM "My lines"', more, **{"My lines": "a,b\nP,2"}))
    assert 'It is also written "my_lines"' in faults[PLACE]


COUNT = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n)"


@pytest.mark.parametrize(
    ("variable", "limit", "query"),
    [
        ("LOTWISE_MAX_QUERY_SECONDS", 1, f"{COUNT} SELECT count(*) FROM n"),
        ("LOTWISE_MAX_QUERY_SECONDS", 1, "SELECT trim(hex(zeroblob(400000)), replace(hex(zeroblob(9999)), 0, 1) || 0)"),
        ("LOTWISE_MAX_QUERY_MB", 20, f"{COUNT} SELECT hex(zeroblob(99999)) || i AS x FROM n ORDER BY x"),
        ("LOTWISE_MAX_QUERY_ROWS", 100, f"{COUNT} SELECT i FROM n"),
        ("LOTWISE_MAX_WORKBOOK_CELLS", 1000, f"{COUNT} SELECT i FROM n"),
        ("LOTWISE_MAX_WORKBOOK_MB", 1, f"{COUNT} SELECT hex(zeroblob(9999)) FROM n"),
    ],
)
def test_a_query_is_held_to_its_limits(export, monkeypatch, variable, limit, query):
    monkeypatch.setenv(variable, str(limit))
    assert f"{variable} sets the limit" in sheets.faults(*export(query))[PLACE]


@pytest.mark.parametrize("shipments", [None, "", "SO No,Qty"])
def test_an_optional_table_may_be_missing_or_empty(export, shipments):
    query = f'{PLAIN} LEFT JOIN Shipments USING ("SO No") WHERE Qty IS NULL'
    assert len(demands(export(query, '[optional]\nShipments = ["SO No", "Qty"]', Shipments=shipments))) == 2


def test_a_query_gives_the_settings_that_nothing_else_does(export):
    arguments = export(more="[Settings]\nquery = 'SELECT max(Due) AS Now, min(Due) AS Start FROM Lines'")
    problem = sheets.read(*arguments)
    assert (problem.start.ToJsonString(), problem.now_at.ToJsonString()) == (
        "2027-03-01T05:00:00Z",
        "2027-03-08T23:00:00Z",
    )
    assert sheets.read(*arguments, Now="2027-03-02 07:00").now_at.ToJsonString() == "2027-03-02T06:00:00Z"
