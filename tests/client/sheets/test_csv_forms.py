"""The ways in which people and programs save a CSV file all give the same problem."""

import re
import shutil
import unicodedata

import pytest

from tests.support.cases import problem
from tests.support.sheets import EXPECTED, PLANT, faults, folder, notes, read

CLEAN = {path.stem.capitalize(): path.read_text(encoding="utf-8") for path in (PLANT / "clean").iterdir()}


def each_field(change, delimiter=","):
    return lambda text: "\n".join(delimiter.join(map(change, line.split(","))) for line in text.splitlines())


def in_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


FORMS = {
    "tabs": each_field(str, "\t"),
    "bars": each_field(str, "|"),
    "semicolons and decimal commas": each_field(lambda field: field.replace(".", ","), ";"),
    "quoted decimal commas": each_field(lambda field: '"' + field.replace(".", ",") + '"'),
    "declared delimiter": lambda text: "sep=;\n" + text.replace(",", ";"),
    "stray spaces": each_field(lambda field: f" {field.replace(' ', '  ')}\u00a0\u200b"),
    "spaces around quotes": each_field(lambda field: f' "{field}" '),
    "kept as text": each_field(lambda field: f'="{field}"'),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n"),
    "empty first column": lambda text: re.sub("(?m)^", ",", text),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: text.replace("\n", "\r\r\n,,\n"),
    "titles": lambda text: "Export; week 11; page 1\nProduct,all\n\n" + text,
    "header again": lambda text: text + text.partition("\n")[0],
    "columns reversed": lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()),
    "snake case": in_header(lambda line: re.sub("[()]", "", line.lower().replace(" ", "_"))),
    "camel case": in_header(lambda line: re.sub("[() ]", "", line.title())),
    "square brackets": in_header(lambda line: line.replace("(per ", "[EUR/").replace("(", "[").replace(")", "]")),
    "full-width brackets": in_header(lambda line: line.replace("(", "\uff08").replace(")", "\uff09")),
    "synonyms": in_header(
        lambda line: line.replace("Product", "Item").replace("Machine", "Work centre").replace("Due", "Due date")
    ),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252") + b"\x1a",
    "mixed encodings": lambda text: text.encode().replace("ä".encode(), b"\xe4", 2),
}


@pytest.mark.parametrize("name", sorted(path.name for path in PLANT.iterdir() if path.is_dir()))
def test_each_sample_folder_means_the_expected_problem(name):
    assert read(PLANT / name) == problem(EXPECTED["problem"])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_means_the_same(tmp_path, form):
    saved = folder(tmp_path, **{name: FORMS[form](text) for name, text in CLEAN.items()})
    assert read(saved) == problem(EXPECTED["problem"])


def test_files_may_be_named_as_programs_export_them(tmp_path):
    for path in (PLANT / "clean").iterdir():
        shutil.copyfile(path, tmp_path / f"Plant 2 - {path.stem.title()}.CSV")
    (tmp_path / "._orders.csv").write_bytes(b"\0\5\26")
    assert read(tmp_path) == problem(EXPECTED["problem"])


def test_totals_and_rules_are_no_data(tmp_path):
    orders, products = "Order,Product,Qty\n-----,-----,---\nA,P,5\nTotal,,5", "Product,Pallet cost\nP,2\nTotal,2"
    path = folder(tmp_path, Orders=orders, Products=products)
    assert ([each.id for each in read(path).orders], [each.id for each in read(path).products]) == (["A"], ["P"])
    assert "Orders!A4: This row of totals was skipped." in notes(path)


def test_units_may_stand_in_a_row_of_their_own(tmp_path):
    routing = "Product,Operation,Machine,Setup time,Unit time (s)\n,,,[h],s\nP,cut,M,0.1,30"
    mode = read(folder(tmp_path, Routing=routing)).products[0].operations[0].modes[0]
    assert (mode.setup_time, mode.unit_time) == (6, 0.5)
    assert "Routing!A2" in faults(folder(tmp_path, Routing=routing.replace("[h],s", "[h],min")))


def test_another_encoding_is_named_by_a_setting(tmp_path):
    path = folder(tmp_path, Orders="Order,Product,Qty\nŁódź,P,5".encode("cp1250"))
    assert 'give the setting "Encoding"' in notes(path)
    assert read(path, Encoding="Windows-1250").orders[0].id == "Łódź"
    assert "no encoding" in faults(path, Encoding="zlib")["--setting"]


@pytest.mark.parametrize(
    ("orders", "place", "reason"),
    [
        ("Order,Product,Qty\nA,P,1,200", "Orders!D2", "has 4 cells, and the header has 3"),
        ('Order,Product,Qty\nA,P,1\n"B,P,2\nC,P,3', "Orders!A3", "not closed"),
        ("Order,Product,Qty\nA,P,=2*3", "Orders!C2", "formula with no stored value"),
        ("Order,Product,Qty\n#REF!,P,3", "Orders!A2", "holds the error #REF!"),
        ("Order,Product,Qty\n1.23457E+11,P,3", "Orders!A2", "rounded"),
        ("Order,Product,Amount\nA,P,5", "Orders!A1", "no column Quantity"),
        ("Order,Item,Part,Qty\nA,P,P,1", "Orders!C1", "both mean Product"),
        ("Order,Product,Qty (kg)\nA,P,1", "Orders!C1", '"kg" is not a unit'),
        (b"PK\3\4\0\0\xff\xfe\0", "Orders", "not text"),
        ("", "Orders", "empty"),
        (None, "", 'no sheet "Orders". There are: "Routing", "Settings"'),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(tmp_path, orders, place, reason):
    found = faults(folder(tmp_path, Orders=orders))
    assert list(found) == [place]
    assert reason in found[place]


def test_one_csv_file_is_not_a_problem(tmp_path):
    assert "Give the folder" in faults(folder(tmp_path) / "orders.csv")[""]


def test_one_note_tells_of_the_encoding_of_all_files(tmp_path):
    orders, routing = "Order,Product,Quantity\nA,Öse,5", "Product,Operation,Machine,Unit time (min)\nÖse,cut,M,2"
    said = notes(folder(tmp_path, Orders=orders.encode("cp1252"), Routing=routing.encode("cp1252")))
    assert (said.count("Windows-1252"), said.count("Likewise in Routing.")) == (1, 1)


def test_headers_that_are_all_unknown_are_listed_one_by_one(tmp_path):
    assert 'Row 1 has "AUFNR", "GAMNG".' in faults(folder(tmp_path, Orders="AUFNR;GAMNG\nA;1,5"))["Orders!A1"]
