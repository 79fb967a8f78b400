"""Lowers a product anew for a batch that was counted on the way, so that only the remaining scrap rates apply."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.clock import milliseconds
from lotwise_models.compile.modes import parts_in
from lotwise_models.compile.products import Catalogue
from lotwise_models.instance import Instance, Mode, Operation, Product


class Scrap:
    """The scrap rates of a problem's products. A product may be an order's own copy, whose changes are kept."""

    def __init__(self, problem: pb.Problem, instance: Instance, catalogue: Catalogue) -> None:
        self._messages, self._instance, self._catalogue = problem.products, instance, catalogue
        self._counted: dict[tuple[Product, int], Product] = {}
        self.grid = 0  # divides the times of the products lowered so far

    def reach(self, product: Product, stage: int) -> Fraction | int:
        """Returns the share of the parts started that is expected to get through so many operations."""
        return self._catalogue.reaches[self._catalogue.ids.positions[product.id]][stage]

    def counted(self, product: Product, stages: int) -> Product:
        """Returns the product with its figures for each part that is left after so many operations."""
        if not stages or (left := self.reach(product, stages)) == 1:
            return product
        if (product, stages) not in self._counted:
            messages = self._messages[self._catalogue.ids.positions[product.id]].operations
            route = tuple(
                self._operation(operation, message.modes, self.reach(product, stage) / Fraction(left), Fraction(left))
                for stage, (operation, message) in enumerate(zip(product.operations, messages, strict=True))
            )
            holding = replace(product.holding, finished=product.holding.finished / left)
            yield_ = product.yield_ / Fraction(left)
            self._counted[product, stages] = replace(product, operations=route, holding=holding, yield_=yield_)
        return self._counted[product, stages]

    def _operation(self, operation: Operation, modes: Sequence[pb.Mode], reach: Fraction, left: Fraction) -> Operation:
        space = operation.unit_space / left

        def lowered(mode: Mode) -> Mode:
            speed, max_load = self._catalogue.speeds[mode.machine], self._instance.machines[mode.machine].max_load
            time = milliseconds(modes[mode.source].unit_time, self._instance.time_unit, speed, reach)
            self.grid = math.gcd(self.grid, time)
            most = parts_in(max_load, space) if max_load and mode.max_size else mode.max_size
            return replace(mode, unit_time=time, unit_cost=mode.unit_cost / left, max_size=most)

        inspection = operation.inspection and replace(operation.inspection, reach=reach)
        return replace(operation, modes=tuple(map(lowered, operation.modes)), inspection=inspection, unit_space=space)
