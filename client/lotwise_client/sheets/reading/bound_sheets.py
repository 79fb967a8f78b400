"""Decides which of a book's sheets go into the problem, and binds their columns."""

from collections.abc import Sequence

from lotwise_client.sheets import layout
from lotwise_client.sheets.layout import materials, people, replan, shop
from lotwise_client.sheets.layout.schema import Column, Sheet
from lotwise_client.sheets.reading.book import Book
from lotwise_client.sheets.reading.day_columns import with_days_in_one_column
from lotwise_client.sheets.reading.groups import ungroup
from lotwise_client.sheets.tables.binding import bind, note_unused
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.mapping import Mapping
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values.text import fold

_STAFF_COLUMNS = (shop.SETUP_STAFF, shop.RUN_STAFF, people.SKILL, people.ATTENDANCE, people.SETUP_SKILL)


def bind_sheets(book: Book, mapping: Mapping, encoding: str, findings: Findings) -> list[Binding]:
    """Settings is not among them. An export may well list employees or stock that were never meant for the plan."""
    bindings: list[Binding] = []
    for sheet in (each for each in layout.SHEETS if each is not shop.SETTINGS and book.has(each)):
        if sheet in people.STAFF_SHEETS and not _has_any(bindings, _STAFF_COLUMNS):
            advice = "See Run staff in Routing, and Skill in Work centres."
            findings.note(book.has(sheet), f"No column says which work needs people, so this was not used. {advice}")
        elif sheet in materials.SUPPLY_SHEETS and not _is_netted(book, mapping, bindings):
            text = "There are no demands and no orders for stock, so this was not used."
            findings.note(book.has(sheet), f"{text} Add a sheet Demands, or a column To stock to Orders.")
        elif binding := _bind(sheet, book, mapping, encoding, findings):
            bindings.append(binding)
    if not _is_netted(book, mapping, bindings):
        for binding in bindings:
            idle = [slot for slot in binding.slots if slot.column in materials.SUPPLY_COLUMNS]
            binding.slots = [slot for slot in binding.slots if slot not in idle]
            binding.unused |= {slot.index: slot.column.title for slot in idle}
    for binding in (each for each in bindings if each.sheet not in replan.RECORDS and not each.table.is_result):
        ungroup(binding, findings, has_lead_times=_has_any(bindings, [people.LEAD_TIME]))
    note_unused(bindings, findings)
    if fold(name := book.has(shop.MACHINES)).startswith("workcent") and not mapping.of(shop.MACHINES).name:
        advice = "For groups of machines, add a sheet Machines with the columns Machine and Work centre."
        findings.note(name, f"There is no sheet Machines, so each row here is one machine. {advice}")
    return bindings


def _bind(sheet: Sheet, book: Book, mapping: Mapping, encoding: str, findings: Findings) -> Binding | None:
    if not (table := book.table(sheet, encoding)):
        return None
    if book.needs(sheet) and not table.rows:
        findings.fault("missing", table.name, "The sheet is empty.")
        findings.unread(table.name)
    elif not table.rows:
        findings.note(table.name, "The sheet is empty.")
    elif sheet is shop.SHIFTS and not table.is_result:
        table = with_days_in_one_column(table, findings)
    return bind(sheet, table, mapping.of(sheet), findings)


def _is_netted(book: Book, mapping: Mapping, bindings: Sequence[Binding]) -> bool:
    is_mapped = any(sheet in mapping.sheets for sheet in materials.SUPPLY_SHEETS)
    return is_mapped or bool(book.has(materials.DEMANDS)) or _has_any(bindings, [materials.TO_STOCK])


def _has_any(bindings: Sequence[Binding], columns: Sequence[Column]) -> bool:
    return any(slot.column in columns for binding in bindings for slot in binding.slots)
