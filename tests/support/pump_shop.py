"""A small plant with materials, and a plan for it that is easy to follow. Time 0 is Monday, 06:00.

SO-1 wants 10 pumps by 06:50. They need 20 rotors, of which 4 are in stock, and seals from PO-7, which comes at 08:30.
For 16 good rotors 20 are started, from 4 m of bar. Half of that is bought, and is there at 07:00. So the rotors are
turned from 07:00 and ground until 08:00, and the pumps are assembled from 08:30 until 09:00: 2 h 10 min late.

SO-2 is due at 12:00, and gets a fan from stock and 2 from WO-1, which misses its own due date. SO-3 has no date.
The order CO-1 is its own customer, and is on time.
"""

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from tests.support.cases import problem
from tests.support.materials import made, plant

ROTOR = [
    {"id": "turn", "scrap_rate": 0.2, "modes": [{"machine": "Lathe", "unit_time": 2}]},
    {"id": "grind", "modes": [{"machine": "Grinder", "unit_time": 2.5}]},
]
STARTS = {  # of each batch: its size, and its steps' starts and ends
    "WO-1": [(5, (0, 5))],
    "CO-1": [(2, (5, 7))],
    "PL-pump-1": [(10, (150, 180))],
    "PL-rotor-1": [(10, (60, 80), (80, 100)), (10, (80, 100), (100, 120))],
}


def shop(late="SO-1", bar="bar", **changes):
    products = [
        made("pump", ("rotor", 2), ("seal", 1), minutes=3),
        made("rotor", (bar, 0.2), on_hand=4, batching={"max_size": 10, "max_count": 3}) | {"operations": ROTOR},
        made("fan", on_hand=1),
    ]
    fields = plant(products) | {
        "start": "2027-03-01T05:00:00Z",
        "time_zone": "Europe/Berlin",
        "materials": [
            {"id": bar, "unit": "m", "on_hand": 2, "lead_time": 60, "labels": {"Supplier": "Steel & Co"}},
            {"id": "seal", "lead_time": 600, "receipts": [{"id": "PO-7", "quantity": 50, "time": 150}]},
        ],
        "orders": [
            {"id": "WO-1", "product": "fan", "quantity": 5, "to_stock": True, "due": 3},
            {"id": "CO-1", "product": "fan", "quantity": 2, "due": 30},
        ],
        "demands": [
            {"id": late, "item": "pump", "quantity": 10, "due": 50, "labels": {"Customer": "Acme"}},
            {"id": "SO-2", "item": "fan", "quantity": 3, "due_at": "2027-03-01T11:00:00Z"},
            {"id": "SO-3", "item": "fan", "quantity": 1},
        ],
    }
    fields["machines"][0]["work_centre"] = "Finishing"
    return fields | changes


def planned(**changes):
    """The problem, and its priced plan."""
    given, plan = problem(shop(**changes)), Solution()
    for name, batches in STARTS.items():
        order = plan.orders.add(order=name)
        for size, *times in batches:
            steps = [{"setup_start": start, "start": start, "end": end, "leave": end} for start, end in times]
            order.batches.add(size=size, start=times[0][0], end=times[-1][1], steps=steps)
    return given, evaluate(given, plan)


def from_stock():
    """The problem and the plan of a day on which nothing is to be made."""
    given = problem(shop(orders=[], demands=[{"id": "SO-2", "item": "fan", "quantity": 1, "due": 360}]))
    return given, evaluate(given, Solution(demands=[{"demand": "SO-2"}]))
