"""A small plant with a plan that is easy to follow, and a shop that fills in its dispatch lists.

Time 0 is 06:00. Order A has four batches of 10. They are cut at 06:00, 06:30, 07:00 and 07:30 for half an hour each,
and turned at 06:30, 07:30, 08:30 and 09:30 for an hour each.
"""

import openpyxl

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from tests.support.cases import problem

ROUTE = [
    {"id": "cut", "modes": [{"machine": "Saw", "unit_time": 3}]},
    {"id": "turn", "modes": [{"machine": "Lathe", "unit_time": 6}, {"machine": "Spare", "unit_time": 60}]},
]
PLANT = {
    "start": "2027-03-01T05:00:00Z",
    "time_zone": "Europe/Berlin",
    "objective": "OBJECTIVE_MAKESPAN",
    "machines": [{"id": "Saw"}, {"id": "Lathe"}, {"id": "Spare"}],
    "products": [{"id": "P", "operations": ROUTE, "batching": {"max_size": 10, "max_count": 5}}],
    "orders": [{"id": "A", "product": "P", "quantity": 40}],
}
STARTS = ((0, 30), (30, 90), (60, 150), (90, 210))


def planned(starts=STARTS, **fields):
    """The problem, and its priced plan."""
    plant, plan = problem(PLANT | fields), Solution()
    order = plan.orders.add(order="A")
    for number, (cut, turn) in enumerate(starts, 1):
        batch = order.batches.add(id=f"A/{number}", size=10, start=cut, end=turn + 60)
        for operation, machine, start, time in (("cut", "Saw", cut, 30), ("turn", "Lathe", turn, 60)):
            times = {"setup_start": start, "start": start, "end": start + time, "leave": start + time}
            batch.steps.add(operation=operation, machine=machine, **times)
    return plant, evaluate(plant, plan)


def fill_in(path, *entries):
    """Each entry is a machine, a batch, and values by header. A value may be (value, number format)."""
    book = openpyxl.load_workbook(path)
    for machine, batch, values in entries:
        header, *rows = book[machine].rows
        columns = {cell.value: position for position, cell in enumerate(header)}
        row = next(row for row in rows if row[columns["Batch"]].value == batch)
        for title, value in values.items():
            cell = row[columns[title]]
            if isinstance(value, tuple):
                cell.value, cell.number_format = value
            else:
                cell.value = value
    book.save(path)
    return path


def column(path, sheet, title):
    header, *rows = openpyxl.load_workbook(path)[sheet].values
    return [row[header.index(title)] for row in rows]
