"""The declarations: they reach the whole format, and the manual and the template follow them."""

import re
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1.problem_pb2 import Problem
from lotwise_client import read_problem, write_problem
from lotwise_client.sheets import layout
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables.headers import Header, match
from lotwise_client.sheets.values import kinds
from lotwise_client.sheets.values.context import Clock
from lotwise_client.sheets.writing import manual
from lotwise_client.sheets.writing.template import template_bytes
from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.support.sheets import folder, meaning, notes, read, rewrite
from tests.support.solving import solve_problem

LISTED = {  # the fields that one cell holds
    kinds.NEEDS: ("resource", "count"),
    kinds.COMPONENTS: ("order",),
    kinds.STAFF: ("skill", "count", "share"),
    kinds.BREAKS: ("start", "end"),
    kinds.ASSIGNMENTS: ("person", "skill", "start", "end", "share"),
}
# Of a baseline. The rest is what it states about itself, which a replan works out again or does without.
READ = re.compile(
    r"baseline\.(?!.*_at$)(time_unit|start|now|machines\.(machine|closed\..*)"
    r"|orders\.(planned|quantity|taken|need_date|promised)|demands\.(demand|item|quantity|ready|promised)"
    r"|pegs\.(?!needed|holds_up).*"
    r"|withdrawals\..*|(orders|abandoned)\.(order|product|batches\.(?!steps\.sample).*))"
)


def is_leaf(field):
    return field.message_type in (None, Timestamp.DESCRIPTOR) or field.message_type.GetOptions().map_entry


def leaves(descriptor, prefix=""):
    for field in descriptor.fields:
        yield from [prefix + field.name] if is_leaf(field) else leaves(field.message_type, f"{prefix}{field.name}.")


def reached():
    for sheet in layout.SHEETS:
        path = []
        for level in sheet.levels:
            path += filter(None, [level.field])
            for column in filter(lambda each: each.field, level.columns):
                own = ".".join(path if column.field == level.field else [*path, column.field])
                yield from (f"{own}.{inner}" for inner in LISTED[column.kind]) if column.kind in LISTED else [own]
        if sheet.levels[0].skippable:
            last = sheet.levels[-1]
            yield from (
                last.field if each.field == last.field else f"{last.field}.{each.field}"
                for each in last.columns
                if each.field
            )


def test_every_field_of_problem_has_a_column():
    fields = leaves(Problem.DESCRIPTOR)
    assert set(reached()) == {each for each in fields if not each.startswith("baseline.") or READ.fullmatch(each)}


def fill(message, last_choice):
    """Gives every field a value: of each choice, the first or the last."""
    texts = {"time_zone": "Asia/Tokyo", "start": "06:00", "end": "14:30"}
    texts |= dict.fromkeys(("holidays", "date"), "2027-05-01")
    for field in message.DESCRIPTOR.fields if last_choice else reversed(message.DESCRIPTOR.fields):
        held = getattr(message, field.name)
        values = {field.TYPE_STRING: texts.get(field.name, "x"), field.TYPE_DOUBLE: field.number + 0.5}
        whole = min(3, len(field.enum_type.values) - 1) if field.enum_type else field.number
        value = values.get(field.type, True if field.type == field.TYPE_BOOL else whole)
        if field.message_type is Timestamp.DESCRIPTOR:
            (held.add() if field.is_repeated else held).seconds = 1_800_000_000 + 60 * field.number
        elif field.message_type and is_leaf(field):
            held["key"] = "value"
        elif field.message_type:
            fill(held.add() if field.is_repeated else held, last_choice)
        elif field.is_repeated:
            held.append(value)
        else:
            setattr(message, field.name, value)
    return message


@pytest.mark.parametrize("name", ["all.xlsx", "all"])
@pytest.mark.parametrize("last_choice", [False, True])
def test_every_field_of_problem_survives(tmp_path, name, last_choice):
    full = fill(Problem(), last_choice)
    full.products[0].operations[0].modes[0].ClearField("machine" if last_choice else "work_centre")
    write_problem(tmp_path / name, full)
    assert read_problem(tmp_path / name) == meaning(full)


@pytest.mark.parametrize("sheet", layout.SHEETS, ids=lambda sheet: sheet.name)
def test_every_name_finds_its_column(sheet):
    columns = [column for column in sheet.columns if column.field != "labels"]
    for column in columns:
        for name in (column.title, *column.other_names()):
            others = [each.header(Clock()) for each in columns if each.title != column.title and each.title != name]
            own = column.header(Clock()).replace(column.title, name, 1)
            found = match([Header(position, text) for position, text in enumerate([own, *others])], sheet)
            assert [claims[0][1].column for claims in found if claims[0][0].position == 0] == [column], name


def test_the_manual_is_up_to_date():
    page = (Path(__file__).parents[3] / "docs" / "columns.md").read_text(encoding="utf-8")
    assert page == manual.updated(page), "run python -m lotwise_client.sheets.writing.manual docs/columns.md"


@pytest.fixture
def template(tmp_path):
    (tmp_path / "template.xlsx").write_bytes(template_bytes(date(2027, 3, 1)))
    return tmp_path / "template.xlsx"


def test_the_template_has_every_column_with_a_note_and_examples(template):
    book = openpyxl.load_workbook(template)
    left_out = {
        "Progress",
        "Confirmations",
        "Baseline",
        "Abandoned",
        "Baseline closed",
        "Baseline demands",
        "Baseline pegs",
        "Baseline withdrawals",
    }
    assert {sheet.name for sheet in layout.SHEETS} - set(book.sheetnames) == left_out
    for sheet in filter(lambda each: each.in_template, layout.SHEETS):
        page = book[sheet.name]
        assert page.max_row > 1
        assert all(cell.comment.text for cell in page[1])
        names = page["A"][1:] if sheet is shop.SETTINGS else page[1]
        titles = {cell.value.partition(" (")[0].partition(":")[0] for cell in names}
        assert titles >= {column.title for column in sheet.columns if column.field != "labels"}
    assert book["Orders"].column_dimensions["A"].number_format == "@"  # so that 007 stays as it is typed


def test_the_templates_grey_examples_are_skipped(template):
    plant = read(template, Start="2027-03-01")
    assert (len(plant.orders), len(plant.calendars), len(plant.transports), len(plant.resources)) == (3, 0, 0, 0)
    assert validate(plant, Limits()) == []
    assert "not used" not in notes(template)
    assert "skipped" not in notes(template)


def test_examples_among_filled_rows_are_noted_once(tmp_path):
    said = notes(folder(tmp_path, Downtime="Machine,Start\ne.g. M,2027-03-02\nM,2027-03-03\ne.g. M,2027-03-04"))
    assert said == 'Downtime!A2: Rows that begin with "e.g." are skipped: 2, from here.'


def test_the_templates_examples_make_a_plant_that_can_be_planned(template):
    plant = read(rewrite(template, lambda _, content: content.replace(b">e.g. ", b">")), Start="2027-03-01")
    assert (len(plant.people), len(plant.transports), len(plant.resources)) == (2, 1, 1)
    assert plant.materials[0].lead_time == 7 * 24 * 60
    assert validate(plant, Limits()) == []
    solution = solve_problem(plant, until=lambda found: bool(found.orders), workers=1).solution
    assert [load.person for load in solution.people if load.work_time] != []
