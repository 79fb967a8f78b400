"""Proves that no batch of some size can follow a product's route, at any time."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from lotwise_models.instance import OUTSIDE, Instance, Mode, Need, Operation, Product
from lotwise_models.presolve.obstacles.obstacle import Obstacle, duration
from lotwise_models.presolve.past import family_now
from lotwise_models.presolve.staff import staff_text
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.primitives.workforce import Staff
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
        instance = self._instance
        machine, run = instance.machines[mode.machine], operation.run_time(mode, size)
        if machine.open_time.closes_for_good == 0:
            code, text = "never_open", "is never open"
        elif not mode.fits(size):
            code, text = "part_too_large", f"has no room for a batch of {size}"
        elif mode.uninterruptible and not machine.open_time.may_hold(run):
            code, text = (
                "run_fits_no_shift",
                f"is never open for the {duration(instance, run)} of an uninterruptible run",
            )
        elif absent := self._absent(mode, mode.run_staff):
            code, text = "never_staffed", f"runs with {absent}"
        elif mode.uninterruptible and not instance.open_time(mode.machine, mode.run_staff).may_hold(run):
            needed = f"{staff_text(instance, mode.run_staff)} for the {duration(instance, run)}"
            code, text = "run_fits_no_shift", f"never has {needed} of an uninterruptible run"
        elif lack := self._lack(mode.run_needs):
            code, text = "need_above_capacity", f"runs with {lack}"
        elif (obstacle := self._in_setup(mode)) and self._must_set_up(operation, mode):
            code, text, _ = obstacle
        else:
            return None
        return Obstacle(code, f"machine {quote(machine.id)} {text}")

    def _in_setup(self, mode: Mode) -> Obstacle | None:
        """Returns why no setup that takes time can be done in a mode, or None if one may."""
        if lack := self._lack(mode.setup_needs):
            return Obstacle("need_above_capacity", f"is set up with {lack}")
        absent = self._absent(mode, mode.setup_staff)
        return Obstacle("never_staffed", f"is set up by {absent}") if absent else None

    def _must_set_up(self, operation: Operation, mode: Mode) -> bool:
        """Returns whether the mode cannot run without a setup that takes time, its own or one as impossible."""
        machine = self._instance.machines[mode.machine]
        if machine.changeovers or not mode.setup.time:
            return False
        others_may = family_now(self._instance, mode.machine) == operation.family or any(
            not (other.setup.time and self._in_setup(other)) for other in self._modes[mode.machine, operation.family]
        )
        return machine.setup_every_batch or not others_may

    @cached_property
    def _modes(self) -> dict[tuple[int, int], list[Mode]]:
        """Returns the modes by machine and family."""
        modes = defaultdict(list)
        for product in {order.product for order in self._instance.orders}:
            for operation in product.operations:
                for mode in operation.modes:
                    modes[mode.machine, operation.family].append(mode)
        return modes

    def _absent(self, mode: Mode, staff: tuple[Staff, ...]) -> str:
        """Describes staff that a mode's machine never has. Returns "" if it has them at some time."""
        instance = self._instance
        if not staff or instance.open_time(mode.machine, staff).closes_for_good != 0:
            return ""
        alone = [(entry,) for entry in staff if instance.open_time(mode.machine, (entry,)).closes_for_good == 0]
        lacking = alone[0] if alone else staff
        one = sum(entry.people for entry in lacking) == 1
        why = "no such person is ever on duty" if one else "they are never on duty together"
        when = "" if instance.workforce.enough_on_duty(lacking).closes_for_good == 0 else " while it is open"
        return f"{staff_text(instance, lacking)}, but {why}{when}"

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
