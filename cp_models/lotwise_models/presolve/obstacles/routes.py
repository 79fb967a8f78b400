"""Proves that no batch of some size can follow a product's route, at any time."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from lotwise_models.instance import OUTSIDE, Instance, Mode, Need, Operation, Product
from lotwise_models.presolve.obstacles.obstacle import Obstacle, duration
from lotwise_models.presolve.past import family_now
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.wording import listing, quote


class Routes:
    """Finds the obstacle on a route, if there is one, and caches it by product and size."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._known: dict[tuple[Product, int], Obstacle | None] = {}

    def obstacle(self, product: Product, size: int) -> Obstacle | None:
        if (product, size) not in self._known:
            self._known[product, size] = self._on_route(product, size)
        return self._known[product, size]

    def _on_route(self, product: Product, size: int) -> Obstacle | None:
        stops: list[tuple[Operation | None, list[int]]] = [(None, [OUTSIDE])]
        for operation in product.operations:
            if operation.max_wait is not None and operation.max_wait < operation.min_wait:
                most, least = (duration(self._instance, wait) for wait in (operation.max_wait, operation.min_wait))
                waits = f"max_wait {most} is below min_wait {least}"
                return Obstacle("wait_too_short", f"after operation {quote(operation.id)}, {waits}")
            obstacles = [self._in_mode(operation, mode, size) for mode in operation.modes]
            machines = [mode.machine for mode, why in zip(operation.modes, obstacles, strict=True) if why is None]
            if not machines:
                reasons = [why for why in obstacles if why]
                text = listing([reason.text for reason in reasons], separator="; ")
                return Obstacle(reasons[0].code, f"no machine can do operation {quote(operation.id)}: {text}")
            stops.append((operation, machines))
        if self._instance.transports:
            for (before, sources), (_, targets) in pairwise([*stops, (None, [OUTSIDE])]):
                if obstacle := self._between(before, sources, targets):
                    return obstacle
        return None

    def _in_mode(self, operation: Operation, mode: Mode, size: int) -> Obstacle | None:
        """Returns why a mode cannot take a batch of this size or larger, or None if it may."""
        machine = self._instance.machines[mode.machine]
        if machine.open_time.closes_for_good == 0:
            code, text = "never_open", "is never open"
        elif mode.max_size is not None and mode.max_size < size:
            code, text = "part_too_large", f"has no room for a batch of {size}"
        elif mode.uninterruptible and not machine.open_time.may_hold(run := operation.run_time(mode, size)):
            code, text = (
                "run_fits_no_shift",
                f"is never open for the {duration(self._instance, run)} of an uninterruptible run",
            )
        elif lack := self._lack(mode.run_needs):
            code, text = "need_above_capacity", f"runs with {lack}"
        elif (lack := self._lack(mode.setup_needs)) and self._must_set_up(operation, mode):
            code, text = "need_above_capacity", f"is set up with {lack}"
        else:
            return None
        return Obstacle(code, f"machine {quote(machine.id)} {text}")

    def _must_set_up(self, operation: Operation, mode: Mode) -> bool:
        """Returns whether the mode cannot run unless a setup that takes time holds its needs."""
        machine = self._instance.machines[mode.machine]
        if machine.changeovers or not mode.setup.time:
            return False
        family = operation.family
        others_may = family_now(self._instance, mode.machine) == family or self._family_sizes[family] > 1
        return machine.setup_every_batch or not others_may

    @cached_property
    def _family_sizes(self) -> Counter[int]:
        products = {order.product for order in self._instance.orders}
        return Counter(operation.family for product in products for operation in product.operations)

    def _lack(self, needs: Sequence[Need]) -> str:
        """Describes the first need that exceeds its resource's capacity. Returns "" if none does."""
        for position, amount in needs:
            if amount > (resource := self._instance.resources[position]).capacity:
                return f"{amount} of resource {quote(resource.id)}, whose capacity is {resource.capacity}"
        return ""

    def _between(self, before: Operation | None, sources: list[int], targets: list[int]) -> Obstacle | None:
        """Returns an obstacle if every move from a source to a target breaks a `max_wait` or lacks vehicles."""
        max_wait = FOREVER if before is None or before.max_wait is None else before.max_wait
        for source in sources:
            for target in targets:
                move = self._instance.move(source, target)
                if move.time <= max_wait and not (move.time and self._lack(move.needs)):
                    return None
        names = [quote(self._instance.machines[end].id) if end != OUTSIDE else "" for end in (source, target)]
        text = f"the move from {names[0] or 'the store'} to {names[1] or 'dispatch'}"
        text = f"after operation {quote(before.id)}, {text}" if before else text
        others = ", and no other machines do better" if len(sources) * len(targets) > 1 else ""
        if move.time > max_wait:
            times = f"takes {duration(self._instance, move.time)}, but max_wait is {duration(self._instance, max_wait)}"
            return Obstacle("wait_too_short", f"{text} {times}{others}")
        return Obstacle("need_above_capacity", f"{text} needs {self._lack(move.needs)}{others}")
