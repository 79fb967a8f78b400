"""A workbook to fill in: every sheet and column, with the rows of a small example plant."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1 import measures_pb2
from lotwise.v1 import problem_pb2 as pb
from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.pages import Heading, Page, Value
from lotwise_client.sheets.grid.xlsx_writer import xlsx_bytes
from lotwise_client.sheets.layout import materials, people, shop
from lotwise_client.sheets.layout.schema import Sheet
from lotwise_client.sheets.reading.no_costs import SETUP_WEIGHT
from lotwise_client.sheets.values.text import EXAMPLE
from lotwise_client.sheets.writing.problem_pages import Cells, problem_pages

_LEAD_DAYS = 7
_STEPS = (
    ("1. Fill in", "Replace the rows of Orders and Routing with your own. Those two sheets are enough for a plan."),
    ("2. Solve", "Save, and run: lotwise solve plant.xlsx --output plan.html --output plan.xlsx"),
    ("3. Refine", "Add holding costs in Products and setup costs in Routing, and batches are sized by cost."),
    ("4. Replan", "Enter actuals in plan.xlsx, and run: lotwise replan plant.xlsx plan.xlsx --now now -o next.xlsx"),
    ("Centres", "Give each machine its Work centre in Machines. Routing's column Machine can then name the centre."),
    ("People", "List them in People. Say which work needs them by Skill in Work centres, or Run staff in Routing."),
    ("Materials", "List sales orders in Demands, and lotwise plans the orders from Bills of material and Stock."),
    ("Used stock", "Before a replan, bring Stock and Receipts up to date, or say Stock not booked in Settings."),
    ("Columns", "Dark headers are required. Point at a header for its note. Delete or move any that you do not need."),
    ("Units", "Change a header's unit as you like: (s), (min), (h), (per hour), (per day), (per year)."),
    ("Examples", f'Grey rows that begin with "{EXAMPLE.strip()}" are skipped. Type your own below them or over them.'),
)


def template_bytes(today: date) -> bytes:
    required = {sheet.name for sheet in layout.SHEETS if sheet.required}
    plain = {page.name: page for page in problem_pages(_plant(today), complete=True)}
    pages = [
        plain[page.name] if page.name in required else _as_examples(page)
        for page in problem_pages(_with_every_sheet(_plant(today), today), complete=True, given=_other_examples())
    ]
    steps = [*_STEPS, (None, None), *((sheet.name, sheet.about) for sheet in layout.SHEETS if sheet.in_template)]
    return xlsx_bytes(
        [Page(layout.GUIDE, [Heading("lotwise"), Heading("How it works")], steps, filtered=False), *pages]
    )


def _as_examples(page: Page) -> Page:
    rows: list[list[Value]]
    if page.name == shop.SETTINGS.name:
        values: dict[Value, Value] = {shop.SETUP_WEIGHT.title: SETUP_WEIGHT}
        return replace(page, rows=[[name, values.get(name), note] for name, _, note in page.rows])
    rows = [[f"{EXAMPLE}{first}", *rest] for first, *rest in page.rows]
    if page.name == materials.MATERIALS.name:  # nobody thinks of a lead time in the plant's minutes
        *headings, lead_time = page.headings
        page = replace(page, headings=[*headings, lead_time._replace(title="Lead time (days)")])
        rows = [[*row[: len(headings)], _LEAD_DAYS] for row in rows]
    return replace(page, rows=rows, muted=range(len(rows)))


def _plant(today: date) -> pb.Problem:
    """No due date has a time: in a cell that shows one, a date typed over it would mean the start of its day."""

    def operation(name: str, *modes: tuple[str, float, float]) -> pb.Operation:
        rows = [pb.Mode(machine=machine, setup_time=setup, unit_time=each) for machine, setup, each in modes]
        return pb.Operation(id=name, modes=rows)

    shaft = [operation("cut", ("Saw", 15, 1.5)), operation("turn", ("Lathe 1", 30, 4), ("Lathe 2", 45, 3))]
    flange = [operation("cut", ("Saw", 10, 1)), operation("turn", ("Lathe 1", 20, 2.5))]
    return pb.Problem(
        rate_unit=measures_pb2.TIME_UNIT_DAY,
        products=[pb.Product(id="Shaft", operations=shaft), pb.Product(id="Flange", operations=flange)],
        orders=[
            pb.Order(id="A-1", product="Shaft", quantity=120, due_at=_at(today, 8), labels={"Customer": "North"}),
            pb.Order(id="A-2", product="Flange", quantity=200, due_at=_at(today, 8)),
            pb.Order(id="A-3", product="Shaft", quantity=60, due_at=_at(today, 11)),
        ],
    )


def _with_every_sheet(problem: pb.Problem, today: date) -> pb.Problem:
    shaft, flange = problem.products
    shaft.MergeFrom(
        pb.Product(holding=pb.Holding(wip=0.2, finished=0.3), pallet_cost=5, batching=pb.Batching(max_size=50))
    )
    flange.MergeFrom(pb.Product(holding=pb.Holding(wip=0.1, finished=0.1), pallet_cost=5))
    shaft.operations[1].inspection.MergeFrom(
        pb.Inspection(sample_fraction=0.1, acceptance_number=1, defect_rate=0.02, unit_time=1, rework_time=5)
    )
    problem.machines.add(
        id="Saw", calendar="Two shifts", downtimes=[{"start_at": _at(today, 2, 6), "end_at": _at(today, 2, 12)}]
    )
    changeover = pb.Changeover(from_family="Shaft/turn", to_family="Flange/turn", time=10)
    problem.machines.add(id="Lathe 1", work_centre="Turning", cost_rate=900, changeovers=[changeover])
    problem.machines.add(id="Lathe 2", work_centre="Turning", speed=0.8)
    weekdays: Any = range(pb.WEEKDAY_MONDAY, pb.WEEKDAY_SATURDAY)
    breaks = [pb.Break(start="09:00", end="09:15"), pb.Break(start="12:00", end="12:30")]
    early = pb.Shift(days=weekdays, start="06:00", end="14:00", breaks=breaks)
    late = pb.Shift(days=weekdays, start="14:00", end="22:00", breaks=[pb.Break(start="18:00", end="18:30")])
    saturday = pb.ExtraShift(date=str(today + timedelta((5 - today.weekday()) % 7)), start="06:00", end="12:00")
    problem.calendars.add(id="Two shifts", shifts=[early, late], extra_shifts=[saturday])
    problem.calendars.add(id="Early", shifts=[early], extra_shifts=[saturday])
    problem.calendars.add(id="Late", shifts=[late])
    problem.holidays.append(f"{today.year + 1}-01-01")
    problem.people.add(id="Ann", skills=["Turning", "Setting"], calendar="Early")
    problem.people.add(id="Ben", skills=["Turning"], calendar="Late").absences.add(
        start_at=_at(today, 3), end_at=_at(today, 5)
    )
    problem.transports.add(from_machine="Saw", to_machine="*", time=5, cost=2, needs=[pb.Need(resource="Forklift")])
    problem.orders[0].pins.add(batch="A-1/1", size=40, operation="turn", machine="Lathe 2")
    problem.demands.add(id="SO-1", item="Shaft", quantity=30, due_at=_at(today, 14))
    shaft.inputs.add(item="Bar", quantity=0.25)
    bar = problem.materials.add(id="Bar", unit="m", lead_time=_LEAD_DAYS * 24 * 60)
    bar.receipts.add(id="PO-1", quantity=60, time_at=_at(today, 4))
    problem.resources.add(id="Forklift", capacity=1)
    return problem


def _other_examples() -> dict[Sheet, list[Cells]]:
    turning = ("Turning", "Two shifts", "90%", "Turning", "50%", "Setting")
    examples: dict[Sheet, list[tuple[Value, ...]]] = {
        people.WORK_CENTRES: [turning, ("Plating", None, None, None, None, None, 5)],
        people.SKILLS: [("Ben", "Setting")],
        materials.STOCK: [("Bar", 42.5), ("Shaft", 10)],
    }
    return {
        sheet: [{(column, ""): value for column, value in zip(sheet.columns, row, strict=False)} for row in rows]
        for sheet, rows in examples.items()
    }


def _at(today: date, days: int, hour: int = 0) -> Timestamp:
    return Timestamp(seconds=int(datetime.combine(today + timedelta(days), time(hour), UTC).timestamp()))
