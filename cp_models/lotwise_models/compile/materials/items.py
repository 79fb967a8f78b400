"""Reads the materials, and the products' stock, lot rules and bills of material. It refuses a cycle in the bills."""

from collections.abc import Mapping
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.compile.materials.records import Item, Quantity, Receipt
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader
from lotwise_models.wording import listing, quote


class Items:
    """All items: the products in the problem's order, and then the materials."""

    def __init__(self, problem: pb.Problem, reader: Reader, catalogue: Catalogue) -> None:
        self._reader, self._faults = reader, reader.faults
        names = [product.id for product in problem.products] + [material.id for material in problem.materials]
        self._ids = Ids("item", names, reader.faults)
        self.all = [self._read_product(message, n, catalogue) for n, message in enumerate(problem.products)]
        material_ids = Ids("material", (material.id for material in problem.materials), reader.faults)
        for position, material in enumerate(problem.materials):
            place = Place(None, "materials", position, "material", material.id)
            material_ids.declare(place, reader.limits.id_length)
            if material.id in catalogue.ids.positions:
                text = "a product has the same id. An item is either made or bought: remove one of them."
                self._faults.error("repeated", place, "id", text)
            self.all.append(self._read_material(material, place))
        for item, message in zip(self.all, problem.products, strict=False):
            self._read_inputs(item, message)
        self.from_the_top = self._sort()

    def find(self, name: str, place: Place, field: str) -> Item | None:
        position = self._ids.find(name, place, field)
        return None if position == MISSING else self.all[position]

    def deduct(self, withdrawals: Mapping[tuple[str, str], Fraction]) -> None:
        """Takes quantities off the stock and the receipts, by item and receipt, as far as they are there."""
        for item in self.all if withdrawals else ():
            left = max(0, item.on_hand - withdrawals.get((item.id, ""), 0))
            item.on_hand = int(left) if item.product else left
            rest = (
                each._replace(quantity=each.quantity - withdrawals.get((item.id, each.id), 0)) for each in item.receipts
            )
            item.receipts = [each for each in rest if each.quantity > 0]

    def read_quantity(self, value: float, place: Place, field: str = "quantity") -> Quantity:
        """Returns a quantity that must be above 0, as the decimal that was typed."""
        if not value:
            self._faults.error("out_of_range", place, field, f"{field} is 0, or left out. It must be above 0.")
        return self._exact(value, place, field) or 1

    def _exact(self, value: float, place: Place, field: str) -> Quantity:
        value = float(self._reader.number(value, place, field))
        return int(value) if value.is_integer() else self._reader.space(value, place, field) or Fraction(0)

    def _read_product(self, message: pb.Product, position: int, catalogue: Catalogue) -> Item:
        place, reader = Place(None, "products", position, "product", message.id), self._reader
        return Item(
            id=message.id,
            place=place,
            on_hand=reader.count(message.on_hand, place, "on_hand"),
            product=catalogue.products[position],
            min_lot=reader.count(message.min_lot, place, "min_lot"),
            lot_multiple=reader.count(message.lot_multiple, place, "lot_multiple") or 1,
            lot_period=reader.duration(message.lot_period, place, "lot_period"),
        )

    def _read_material(self, message: pb.Material, holder: Place) -> Item:
        ids, receipts = Ids("receipt", (receipt.id for receipt in message.receipts), self._faults), []
        for number, receipt in enumerate(message.receipts):
            place = Place(holder, "receipts", number, "receipt", receipt.id)
            ids.declare(place, self._reader.limits.id_length)
            if (time := self._reader.instant(receipt, place, "time", any_past=True, group="arrival")) is None:
                text = "it does not say when it arrives. Give its time or, if it is there, add it to on_hand."
                self._faults.error("missing", place, "time", text)
            receipts.append(Receipt(time or 0, receipt.id, self.read_quantity(receipt.quantity, place)))
        return Item(
            id=message.id,
            place=holder,
            on_hand=self._exact(message.on_hand, holder, "on_hand"),
            receipts=sorted(receipts, key=lambda receipt: receipt.time),
            lead_time=self._reader.duration(message.lead_time, holder, "lead_time"),
        )

    def _read_inputs(self, item: Item, message: pb.Product) -> None:
        listed = set()
        for number, entry in enumerate(message.inputs):
            place = Place(item.place, "inputs", number)
            part, quantity = self.find(entry.item, place, "item"), self.read_quantity(entry.quantity, place)
            if part in listed:
                text = f"inputs lists {quote(entry.item)} twice. List it once, with the whole quantity."
                self._faults.error("repeated", place, "item", text)
            elif part:
                listed.add(part)
                item.inputs.append((part, quantity))

    def _sort(self) -> list[Item]:
        """Returns the items so that each comes before its inputs."""
        users: dict[Item, list[Item]] = {item: [] for item in self.all}
        for item in self.all:
            for part, _ in item.inputs:
                users[part].append(item)
        try:
            return list(TopologicalSorter(users).static_order())
        except CycleError as error:
            cycle: list[Item] = error.args[1]
            path = listing([quote(item.id) for item in cycle], shown=20, separator=" needs ")
            number = [part for part, _ in cycle[0].inputs].index(cycle[1])
            text = f"it is its own input: {path}. Remove a line of those bills."
            self._faults.error("cycle", Place(cycle[0].place, "inputs", number), "item", text)
            return []
