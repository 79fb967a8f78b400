"""The records that netting works on. Quantities of products are whole, and those of materials exact fractions."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from lotwise_models.compile.faults import Place
from lotwise_models.instance import Demand, Order, Product

Quantity: TypeAlias = int | Fraction


class Receipt(NamedTuple):
    """A receipt is a quantity of a material that has been ordered, and arrives at a known time."""

    time: int
    id: str
    quantity: Quantity


@dataclass(slots=True, eq=False)
class Item:
    """An item is a product or a material."""

    id: str
    place: Place
    on_hand: Quantity
    product: Product | None = None  # this and the next four are a product's
    inputs: list[tuple[Item, Quantity]] = field(default_factory=list)
    min_lot: int = 0
    lot_multiple: int = 1
    lot_period: int = 0
    receipts: list[Receipt] = field(default_factory=list)  # by time
    lead_time: int = 0


class SalesLine(NamedTuple):
    """A sales line is one of the problem's demands."""

    place: Place
    item: Item
    quantity: Quantity
    demand: Demand


@dataclass(slots=True, eq=False)
class Lot:
    """A lot is an order during netting: one of the problem's, or a planned one."""

    order: Order
    place: Place  # a new planned order has that of the demand or order that it first serves, in the end
    item: Item
    to_stock: bool
    planned: bool = False
    issued: bool = False
    date: int | None = None  # the earliest due date of all that it serves
    taken: int = 0  # its first good parts, which were used or shipped before `now`
    pegged: int = 0  # the good parts after those that have gone to needs

    def serve_by(self, date: int | None) -> None:
        """Brings its date forward to that of something that it serves."""
        if date is not None and (self.date is None or date < self.date):
            self.date = date


class Enquiry(NamedTuple):
    """An enquiry is a further sales line, for which a promise is sought."""

    line: SalesLine
    planned: list[Lot]  # the planned orders that the problem needs without it


class SupplyKind(Enum):
    """The kinds of source from which a need can be met."""

    STOCK = auto()
    RECEIPT = auto()
    PURCHASE = auto()
    ORDER = auto()


class Supply(NamedTuple):
    """A supply is the quantity that one source gives to one need: a peg."""

    source: SupplyKind
    quantity: Quantity
    time: int = 0  # when it is there, unless a lot makes it
    receipt: str = ""
    lot: Lot | None = None
    skipped: int = 0  # the lot's good parts that come before these


@dataclass(slots=True, eq=False)
class Requirement:
    """A requirement is a need of netting: a sales line, or one input of the parts that a lot has yet to start."""

    item: Item
    quantity: Quantity
    date: int | None
    taker: Lot | SalesLine
    per_part: Quantity = 1
    supplies: list[Supply] = field(default_factory=list)  # in the order in which they are used

    @property
    def demand(self) -> Demand:
        return self.taker.demand if isinstance(self.taker, SalesLine) else self.taker.order.demand
