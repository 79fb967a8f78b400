"""Reads the problem's demands."""

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.due_dates import DueDates
from lotwise_models.compile.faults import Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.materials.items import Items
from lotwise_models.compile.materials.records import Item, Quantity, SalesLine
from lotwise_models.compile.reader import Reader
from lotwise_models.wording import quote


def read_sales(problem: pb.Problem, reader: Reader, items: Items, due_dates: DueDates) -> list[SalesLine]:
    ids, lines = Ids("demand", (message.id for message in problem.demands), reader.faults), []
    for position, message in enumerate(problem.demands):
        place = Place(None, "demands", position, "demand", message.id)
        ids.declare(place, reader.limits.id_length)
        item, quantity = items.find(message.item, place, "item"), items.read_quantity(message.quantity, place)
        demand = due_dates.read(message, place)
        if item:
            check_quantity(item, quantity, place, reader)
            lines.append(SalesLine(place, item, quantity, demand))
    return lines


def check_quantity(item: Item, quantity: Quantity, place: Place, reader: Reader) -> None:
    if item.product and quantity % 1:
        text = f"quantity is {float(quantity):.12g}, but product {quote(item.id)} is made in whole parts."
        reader.faults.error("out_of_range", place, "quantity", text)
    elif item.product and quantity > (most := reader.limits.quantity):
        text = f"quantity is {quantity:,}, and the limit is {most:,}. Count parts in packs."
        reader.faults.error("limit_exceeded", place, "quantity", text)
