"""Small workbooks and CSV folders to read, and a problem that uses every field in awkward ways."""

import json
import zipfile
from pathlib import Path

import openpyxl
import pytest
from google.protobuf.message import Message

from lotwise_client import InvalidInputError
from lotwise_client.formats.readers import read_source
from tests.support.cases import problem

PLANT = Path(__file__).parent.parent / "client" / "sheets" / "plant"
EXPECTED = json.loads((PLANT / "expected.json").read_text(encoding="utf-8"))

SHEETS = {
    "Orders": "Order,Product,Quantity\nA,P,5",
    "Routing": "Product,Operation,Machine,Unit time (min)\nP,cut,M,2",
    "Settings": "Setting,Value\nStart,2027-03-01 06:00\nTime zone,Europe/Berlin\nObjective,automatic",
}
TEXTS = (
    *(" lead", "trail ", "two  spaces", " ", "007", "1E5", "1.00E+05", "1,5", "1-2", "2027-03-15", "TRUE", "#N/A"),
    *("=1+1", '="7"', "+1", "-1", "@SUM(A1)", "'7", "'=1", '"quoted"', 'a"b', 'a" ,b', "a;b", "a, b", "a\\", "a x2"),
    *("2 x a", "<b>", "<r>x</r>", "a&b", "_x0041_x0042_", "line\nbreak", "cr\r\nlf", "tab\t", "nul\0", "no\u00a0break"),
    *("zero\u200bwidth", "e\u0301", "é", "工場😀", "\uffff", "store", "Dispatch", "any", "none", "Total", "---"),
    *("e.g. x", "Machine", "machine", "sep=;", "x" * 256),
)


def folder(tmp_path, **sheets):
    """Of the small plant, with these sheets added, replaced or (None) left out. Each is text or bytes."""
    path = tmp_path / f"plant{len(list(tmp_path.iterdir()))}"
    path.mkdir()
    for name, content in (SHEETS | sheets).items():
        if content is not None:
            (path / f"{name.lower()}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(tmp_path, edit=None, **sheets):
    """Likewise, by another library than ours. A sheet may be rows of values, or of (value, number format)."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in (SHEETS | sheets).items():
        sheet = book.create_sheet(name)
        rows = [line.split(",") for line in content.splitlines()] if isinstance(content, str) else content
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                cell = sheet.cell(row, column, value[0] if isinstance(value, tuple) else value)
                if isinstance(value, tuple):
                    cell.number_format = value[1]
    if edit:
        edit(book)
    path = tmp_path / f"plant{len(list(tmp_path.iterdir()))}.xlsx"
    book.save(path)
    return path


def rewrite(path, change):
    """Passes each part of a workbook through `change(name, bytes)`."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: change(name, archive.read(name)) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def read(path, mapping=None, **settings):
    return read_source(path, mapping, settings).problem


def notes(path, mapping=None):
    return "\n".join(read_source(path, mapping).notes)


def faults(path, mapping=None, **settings):
    """The message for each place."""
    with pytest.raises(InvalidInputError) as refusal:
        read_source(path, mapping, settings)
    return {fault.field: fault.message for fault in refusal.value.faults}


def meaning(original):
    """A copy without empty holdings and batchings, which say nothing, and without a baseline's own figures."""
    copy = type(original)()
    copy.CopyFrom(original)
    if copy.HasField("baseline"):
        lists = ("orders", "abandoned", "machines", "demands", "pegs", "withdrawals")
        _keep(copy.baseline, "time_unit", "start", "now", *lists)
        for usage in copy.baseline.machines:
            _keep(usage, "machine", "closed")
        for demand in copy.baseline.demands:
            _keep(demand, "demand", "item", "quantity", "ready", "promised")
        for peg in copy.baseline.pegs:
            _keep(peg, "item", "quantity", "source", "receipt", "from_order", "to_order", "demand", "available")
        for order in copy.baseline.abandoned:
            _keep(order, "order", "product", "batches")
        for order in (*copy.baseline.orders, *copy.baseline.abandoned):
            _keep(order, "order", "product", "batches", "planned", "quantity", "taken", "need_date", "promised")
            for step in (step for batch in order.batches for step in batch.steps):
                step.ClearField("sample")
        drop_timestamps(copy.baseline)
    for entry in (*copy.products, *copy.orders):
        for field, value in entry.ListFields():
            if isinstance(value, Message) and field.name in ("holding", "batching") and not value.ListFields():
                entry.ClearField(field.name)
    return copy


def drop_timestamps(message):
    for field, value in message.ListFields():
        if field.name.endswith("_at"):
            message.ClearField(field.name)
        for item in value if field.is_repeated else [value]:
            if isinstance(item, Message):
                drop_timestamps(item)


def _keep(message, *names):
    for field, _ in message.ListFields():
        if field.name not in names:
            message.ClearField(field.name)


def awkward_ids(texts=TEXTS):
    """A valid problem in which each text is every kind of id, and a label's key and value."""
    needs = [{"resource": text, "count": position % 3} for position, text in enumerate(texts)]
    labels = {text: text for text in texts} | {"": ""}
    shifts = [{"days": [7, 1, 1], "start": "22:00", "end": "24:00"}, {"days": [], "start": "00:00", "end": "00:00"}]
    changeovers = [{"from_family": text, "to_family": "*"} for text in texts]
    return problem(
        {
            "name": " =name ",
            "currency": "none",
            "start": "2027-10-31T01:30:00Z",  # the second 02:30 of that night
            "time_zone": "Europe/Berlin",
            "calendars": [{"id": "closed"}, *({"id": text, "shifts": shifts} for text in texts)],
            "resources": [{"id": text, "capacity": 2} for text in texts],
            "machines": [
                {"id": "unused", "labels": labels, "changeovers": changeovers, "downtimes": [{}, {"start": 0}]},
                *({"id": text, "calendar": text, "initial_family": text} for text in reversed(texts)),
            ],
            "transports": [{}, {"to_machine": "*", "needs": needs}]
            + [{"from_machine": text, "to_machine": text} for text in texts],
            "products": [
                {"id": text, "operations": [{"id": text, "family": text, "modes": [{"machine": text, "unit_time": 1}]}]}
                for text in texts
            ],
            "orders": [{"id": text, "product": text, "quantity": 1} for text in texts]
            + [{"id": "last", "product": "007", "quantity": 1, "after": [{"order": text} for text in texts]}],
        }
    )


def awkward_values():
    """A valid problem with optional zeros, long and tiny numbers, odd moments and routes that count down."""
    zeros = {"min_size": 0, "max_size": 0, "max_count": 0, "multiple_of": 0, "equal_sizes": False}
    mode = {"machine": "M", "unit_time": 1 / 3, "batch_time": 1.234, "setup_time": 1e-7, "unit_cost": 0.1 + 0.2}
    moments = (
        *("2027-10-31T00:30:00Z", "2027-10-31T01:30:00Z", "2027-03-28T01:00:00Z", "2027-03-27T23:00:00Z"),
        *("2027-03-28T22:00:00Z", "2027-03-15T05:00:07Z", "2027-03-15T05:00:00.250Z", "2027-03-15T05:00:00.000000001Z"),
    )
    downtimes = [{"start_at": "0001-01-01T00:00:00Z", "end": 0.5}, {"start_at": "1880-05-05T00:00:00.5Z", "end": 1}]
    return problem(
        {
            "start": "2027-03-01T05:00:00.001Z",
            "time_zone": "Europe/Berlin",
            "time_unit": "TIME_UNIT_HOUR",
            "machines": [{"id": "M", "max_load": 123.456, "cost_rate": 1e18, "downtimes": downtimes}],
            "products": [
                {
                    "id": "P",
                    "batching": {"max_size": 1000, "keep_together": True},
                    "operations": [
                        {"id": "20", "modes": [mode], "max_wait": 0, "inspection": {}, "labels": {"tool": "007"}},
                        {"id": "10", "modes": [mode], "inspection": {"sample_fraction": 0.125, "defect_rate": 1}},
                    ],
                }
            ],
            "orders": [
                {"id": "zeros", "product": "P", "quantity": 1, "release": 0, "due": 0, "late_cost_rate": 0},
                {"id": "unset", "product": "P", "quantity": 1, "batching": zeros | {"keep_together": False}},
                {
                    "id": "past",
                    "product": "P",
                    "quantity": 420,
                    "due": -1.234,
                    "batching": {"sizes": [100, 100, 120, 100]},
                },
                {"id": "one", "product": "P", "quantity": 100, "batching": {"sizes": [100]}},
                *(
                    {"id": moment, "product": "P", "quantity": 1, "release_at": moment, "due_at": moment}
                    for moment in moments
                ),
            ],
        }
    )
