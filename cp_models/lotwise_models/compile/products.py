"""Lowers the products, with their routes, inspections and holding rates."""

from fractions import Fraction
from itertools import count

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.batching import Batching, read_batching
from lotwise_models.compile.faults import Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.modes import Intake, Modes
from lotwise_models.compile.reader import Reader
from lotwise_models.compile.shop import Shop
from lotwise_models.instance import Holding, Operation, Product
from lotwise_models.primitives.inspection import Inspection

_ONE = Fraction(1)


class Catalogue:
    """The lowered products of a problem, and the batching that each passes on to its orders."""

    def __init__(self, problem: pb.Problem, reader: Reader, shop: Shop, modes: Modes) -> None:
        self._reader, self._faults, self._shop, self._modes = reader, reader.faults, shop, modes
        self._variants = count()
        self.ids = Ids("product", (product.id for product in problem.products), reader.faults)
        self.products: list[Product] = []
        self.batchings: list[Batching] = []
        self.reaches: list[list[Fraction | int]] = []  # by product: the share left after 0, 1, ... operations
        self.speeds = shop.speeds
        for position, product in enumerate(problem.products):
            place = Place(None, "products", position, "product", product.id)
            self.ids.declare(place, reader.limits.id_length)
            self.products.append(self._read_product(product, place))
            self.batchings.append(read_batching(product, place, reader))

    def _read_product(self, product: pb.Product, place: Place) -> Product:
        unit_space = self._reader.space(product.unit_space, place, "unit_space") or _ONE
        route, reaches = self._read_route(product, place, unit_space)
        self.reaches.append(reaches)
        yield_ = reaches[-1]
        return Product(
            id=product.id,
            operations=route,
            holding=self._read_holding(product.holding, Place(place, "holding"), yield_),
            pallet_cost=self._reader.money(product.pallet_cost, place, "pallet_cost"),
            yield_=yield_,
        )

    def _read_holding(self, holding: pb.Holding, place: Place, yield_: Fraction | int) -> Holding:
        if holding.exclude_last_unit_time and not holding.wip:
            self._faults.no_effect(place, "exclude_last_unit_time", "the wip rate is 0")
        return Holding(
            raw=self._reader.rate(holding.raw, place, "raw"),
            wip=self._reader.rate(holding.wip, place, "wip"),
            finished=self._reader.rate(holding.finished, place, "finished") * yield_,
            exclude_last_unit_time=holding.exclude_last_unit_time,
        )

    def _read_route(
        self, product: pb.Product, holder: Place, unit_space: Fraction
    ) -> tuple[tuple[Operation, ...], list[Fraction | int]]:
        """Returns the operations, and the share of the parts that reaches each of them and then the end."""
        length, longest = len(product.operations), self._reader.limits.route_operations
        if not length:
            self._faults.error("missing", holder, "operations", "it has no operations. Give it a route.")
        if length > longest:
            text = f"the route has {length:,} operations, and the limit is {longest:,}. Merge some."
            self._faults.error("limit_exceeded", holder, "operations", text)
            return (), [1]
        ids = Ids("operation", (operation.id for operation in product.operations), self._faults)
        route = []
        reaches: list[Fraction | int] = [1]
        for position, operation in enumerate(product.operations):
            place = Place(holder, "operations", position, "operation", operation.id)
            ids.declare(place, self._reader.limits.id_length)
            reach = reaches[-1]
            route.append(
                self._read_operation(operation, place, holder.id, unit_space, reach, last=position == length - 1)
            )
            reaches.append(self._after_scrap(reach, operation.scrap_rate, place) if operation.scrap_rate else reach)
        return tuple(route), reaches

    def _after_scrap(self, reach: Fraction | int, rate: float, place: Place) -> Fraction | int:
        if not 0 <= rate < 1:
            text = f"scrap_rate is {rate:.12g}. It is a share from 0 to below 1: write 2 % as 0.02."
            self._faults.error("out_of_range", place, "scrap_rate", text)
            return reach
        if (left := reach * (1 - Fraction(repr(rate)))) * self._reader.limits.quantity < 1:
            text = (
                f"with it, fewer than one of {self._reader.limits.quantity:,} parts come out good, which is the limit."
            )
            self._faults.error("limit_exceeded", place, "scrap_rate", text)
            return reach
        return left

    def _read_operation(
        self,
        operation: pb.Operation,
        place: Place,
        product: str,
        unit_space: Fraction,
        reach: Fraction | int,
        *,
        last: bool,
    ) -> Operation:
        reader, max_wait, inspection = self._reader, None, None
        if operation.HasField("max_wait"):
            max_wait = reader.duration(operation.max_wait, place, "max_wait")
            if last:
                self._faults.no_effect(place, "max_wait", "it bounds the wait after an operation, and this is the last")
        if operation.HasField("inspection"):
            inspection = self._read_inspection(operation.inspection, Place(place, "inspection"), reach)
        if operation.family:
            family = self._shop.read_family(operation.family, place, "family")
        else:
            family = self._shop.family(f"{product[: reader.limits.id_length]}/{place.id}")
        space = unit_space if reach == 1 else unit_space * reach
        return Operation(
            id=place.id,
            family=family,
            modes=self._modes.read(operation, place, Intake(reach, space, inspection)),
            inspection=inspection,
            min_wait=reader.duration(operation.min_wait, place, "min_wait"),
            max_wait=None if last else max_wait,
            variant=next(self._variants),
            unit_space=space,
        )

    def _read_inspection(self, inspection: pb.Inspection, place: Place, reach: Fraction | int) -> Inspection:
        reader = self._reader
        for cause, fields in (
            ("sample_fraction", ("acceptance_number", "unit_time", "unit_cost", "rework_time", "rework_cost")),
            ("defect_rate", ("rework_time", "rework_cost", "escape_cost")),
        ):
            for field in () if getattr(inspection, cause) else fields:
                if getattr(inspection, field):
                    self._faults.no_effect(place, field, f"{cause} is 0")
        return Inspection(
            sample_fraction=Fraction(repr(reader.number(inspection.sample_fraction, place, "sample_fraction", 1))),
            acceptance_number=reader.count(inspection.acceptance_number, place, "acceptance_number"),
            defect_rate=reader.number(inspection.defect_rate, place, "defect_rate", 1),
            unit_time=reader.duration(inspection.unit_time, place, "unit_time"),
            unit_cost=reader.money(inspection.unit_cost, place, "unit_cost"),
            rework_time=reader.duration(inspection.rework_time, place, "rework_time"),
            rework_cost=reader.money(inspection.rework_cost, place, "rework_cost"),
            escape_cost=reader.money(inspection.escape_cost, place, "escape_cost"),
            reach=reach,
        )
