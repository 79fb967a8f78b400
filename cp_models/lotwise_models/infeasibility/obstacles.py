"""Quick proofs that no schedule exists. Finding none proves nothing.

Each proof follows one batch that every split has (see `Demand`), and fails only when all its machines do.
In a replan that is one of the parts in the store, or else a batch that has begun or is pinned.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise_models.instance import OUTSIDE, Instance, Mode, Need, Operation, Order, Product, StepPin
from lotwise_models.presolve.course import Bar, Course, course_of
from lotwise_models.presolve.splits import largest_size
from lotwise_models.presolve.workload import (
    Demand,
    components_first,
    demand_of,
    family_now,
    in_store,
    least_times,
    overloaded_pools,
)
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.wording import instant_text, listing, quote, time_text

MOST_OBSTACLES = 50

_BARS = {
    Bar.NO_ROOM: ("part_too_large", "has no room for it"),
    Bar.CLOSED_FOR_GOOD: ("closed_for_good", "closes for good too soon"),
    Bar.NOT_THERE: ("pin_out_of_reach", "cannot be reached and free by then"),
    Bar.CLOSED_THEN: ("pin_out_of_reach", "is closed then"),
}


class _Obstacle(NamedTuple):
    code: str
    text: str
    field: str = ""


def find_obstacles(instance: Instance) -> list[Fault]:
    """Warnings, any one of which proves the instance infeasible."""
    return [
        Fault(
            code=obstacle.code,
            severity=SEVERITY_WARNING,
            field=f"orders[{order}]{obstacle.field}",
            message=f"Order {quote(instance.orders[order].id)} cannot be made: {obstacle.text}.",
        )
        for order, obstacle in islice(_Survey(instance).obstacles(), MOST_OBSTACLES)
    ]


class _Survey:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.orders = [in_store(order) for order in instance.orders]
        self.demands = [demand_of(order) for order in self.orders]
        self.courses = [[course_of(instance, order, pin) for pin in order.pins] for order in instance.orders]

    def obstacles(self) -> Iterator[tuple[int, _Obstacle]]:
        known: dict[tuple[Product, int], _Obstacle | None] = {}
        found = False
        for position, (order, demand) in enumerate(zip(self.orders, self.demands, strict=True)):
            if demand is not None and (order.product, demand.size) not in known:
                known[order.product, demand.size] = self._on_route(order.product, demand.size) if demand.size else None
            obstacle = known[order.product, demand.size] if demand else self._no_split(order)
            if obstacle := obstacle or next(self._stuck_batches(position), None):
                found = True
                yield position, obstacle
        closing = any(machine.open_time.closes_for_good is not None for machine in self.instance.machines)
        if not found and (closing or any(order.deadline is not None for order in self.instance.orders)):
            yield from list(self._out_of_time()) or self._overloads()

    def _stuck_batches(self, position: int) -> Iterator[_Obstacle]:
        order = self.instance.orders[position]
        for number, (pin, course) in enumerate(zip(order.pins, self.courses[position], strict=True)):
            if course.bars:
                stage = len(pin.facts) + len(course.runs)
                yield self._stuck(number, order.product.operations[stage], pin.step(stage), course)

    def _stuck(self, number: int, operation: Operation, pin: StepPin, course: Course) -> _Obstacle:
        bars = [(mode, bar) for mode, bar in course.bars if mode.max_size != 0] or course.bars
        reasons = [f"machine {quote(self.instance.machines[mode.machine].id)} {_BARS[bar][1]}" for mode, bar in bars]
        when = "" if pin.start is None else f" at {self._instant(pin.start)}"
        pinned = pin.mode is not None or pin.start is not None
        verb = "is pinned to" if pinned else "has yet to"
        text = f"its batch in place {number + 1} {verb} do operation {quote(operation.id)}"
        code, _ = _BARS[bars[0][1]]
        return _Obstacle(code, f"{text}{when}, but {listing(reasons, separator='; ')}", ".pins" if pinned else "")

    def _no_split(self, order: Order) -> _Obstacle:
        for operation in order.product.operations:
            if all(mode.max_size == 0 for mode in operation.modes):
                text = f"one part takes more space than the max_load of {self._where(operation)}"
                return _Obstacle("part_too_large", text)
        sizing, largest = order.sizing, largest_size(order)
        if sizing.sizes and sum(sizing.sizes) != order.quantity:
            return _Obstacle("no_split", f"its batching's sizes add up to {sum(sizing.sizes)}, not {order.quantity}")
        tightest = min(order.product.operations, key=lambda op: max(mode.max_size or FOREVER for mode in op.modes))
        rules = {
            f"sizes {listing([str(size) for size in sizing.sizes])}": sizing.sizes,
            f"min_size {sizing.min_size}": sizing.min_size > 1 or 0 in sizing.sizes,
            f"max_size {largest}": order.quantity > largest == sizing.max_size,
            f"room for {largest} on {self._where(tightest)}": largest < sizing.max_size,
            f"max_count {sizing.max_count}": sizing.max_count < order.quantity,
            f"multiple_of {sizing.multiple_of}": sizing.multiple_of > 1,
            "equal_sizes": sizing.equal_sizes,
        }
        stated = "; ".join(rule for rule, applies in rules.items() if applies)
        return _Obstacle("no_split", f"no split of its {order.quantity} parts obeys all of: {stated}")

    def _on_route(self, product: Product, size: int) -> _Obstacle | None:
        stops: list[tuple[Operation | None, list[int]]] = [(None, [OUTSIDE])]
        for operation in product.operations:
            if operation.max_wait is not None and operation.max_wait < operation.min_wait:
                waits = f"max_wait {self._time(operation.max_wait)} is below min_wait {self._time(operation.min_wait)}"
                return _Obstacle("wait_too_short", f"after operation {quote(operation.id)}, {waits}")
            bars = [self._bar(operation, mode, size) for mode in operation.modes]
            machines = [mode.machine for mode, bar in zip(operation.modes, bars, strict=True) if bar is None]
            if not machines:
                reasons = [bar for bar in bars if bar]
                text = listing([reason.text for reason in reasons], separator="; ")
                return _Obstacle(reasons[0].code, f"no machine can do operation {quote(operation.id)}: {text}")
            stops.append((operation, machines))
        if self.instance.transports:
            for (before, sources), (_, targets) in pairwise([*stops, (None, [OUTSIDE])]):
                if obstacle := self._between(before, sources, targets):
                    return obstacle
        return None

    def _bar(self, operation: Operation, mode: Mode, size: int) -> _Obstacle | None:
        """Why a mode cannot take a batch of this size or larger."""
        machine = self.instance.machines[mode.machine]
        if machine.open_time.closes_for_good == 0:
            code, text = "never_open", "is never open"
        elif mode.max_size is not None and mode.max_size < size:
            code, text = "part_too_large", f"has no room for a batch of {size}"
        elif mode.uninterruptible and not machine.open_time.may_hold(run := operation.run_time(mode, size)):
            code, text = "run_fits_no_shift", f"is never open for the {self._time(run)} of an uninterruptible run"
        elif lack := self._lack(mode.run_needs):
            code, text = "need_above_capacity", f"runs with {lack}"
        elif (lack := self._lack(mode.setup_needs)) and self._must_set_up(operation, mode):
            code, text = "need_above_capacity", f"is set up with {lack}"
        else:
            return None
        return _Obstacle(code, f"machine {quote(machine.id)} {text}")

    def _must_set_up(self, operation: Operation, mode: Mode) -> bool:
        """Whether the mode cannot run unless a setup that takes time holds its needs."""
        machine = self.instance.machines[mode.machine]
        if machine.changeovers or not mode.setup.time:
            return False
        family = operation.family
        others_may = family_now(self.instance, mode.machine) == family or self._family_sizes[family] > 1
        return machine.setup_every_batch or not others_may

    @cached_property
    def _family_sizes(self) -> Counter[int]:
        products = {order.product for order in self.instance.orders}
        return Counter(operation.family for product in products for operation in product.operations)

    def _lack(self, needs: Sequence[Need]) -> str:
        for position, amount in needs:
            if amount > (resource := self.instance.resources[position]).capacity:
                return f"{amount} of resource {quote(resource.id)}, whose capacity is {resource.capacity}"
        return ""

    def _between(self, before: Operation | None, sources: list[int], targets: list[int]) -> _Obstacle | None:
        max_wait = FOREVER if before is None or before.max_wait is None else before.max_wait
        for source in sources:
            for target in targets:
                move = self.instance.move(source, target)
                if move.time <= max_wait and not (move.time and self._lack(move.needs)):
                    return None
        names = [quote(self.instance.machines[end].id) if end != OUTSIDE else "" for end in (source, target)]
        text = f"the move from {names[0] or 'the store'} to {names[1] or 'dispatch'}"
        text = f"after operation {quote(before.id)}, {text}" if before else text
        others = ", and no other machines do better" if len(sources) * len(targets) > 1 else ""
        if move.time > max_wait:
            times = f"takes {self._time(move.time)}, but max_wait is {self._time(max_wait)}"
            return _Obstacle("wait_too_short", f"{text} {times}{others}")
        return _Obstacle("need_above_capacity", f"{text} needs {self._lack(move.needs)}{others}")

    def _out_of_time(self) -> Iterator[tuple[int, _Obstacle]]:
        orders, now = self.orders, self.instance.now
        ends = [max([0, *(course.end for course in courses)]) for courses in self.courses]
        for position in components_first(orders):
            order, demand = orders[position], self.demands[position]
            if not (demand and demand.size):
                continue
            end = self._earliest_end(order, demand, max(now, order.release, *(ends[part] for part in order.components)))
            if isinstance(end, Operation):
                yield position, _Obstacle("closed_for_good", f"{self._where(end)} closes for good too soon")
            else:
                ends[position] = max(ends[position], end)
        for shipment in self.instance.shipments:
            last = max(shipment, key=ends.__getitem__)
            for position in shipment:
                if (deadline := orders[position].deadline) is not None and deadline < ends[last]:
                    who = "it" if last == position else f"order {quote(orders[last].id)} of its shipment"
                    yield position, self._missed(deadline, who, ends[last])

    def _missed(self, deadline: int, who: str, end: int) -> _Obstacle:
        if self.instance.present and deadline < self.instance.now <= end:
            why = f"it is now {self._instant(self.instance.now)} and {who} still has work left"
        else:
            why = f"even with the shop to itself {who} cannot be ready before {self._instant(end)}"
        return _Obstacle("deadline_too_early", f"its deadline is {self._instant(deadline)}, but {why}", ".deadline")

    def _earliest_end(self, order: Order, demand: Demand, start: int) -> int | Operation:
        """A time before which the order cannot end, or the operation that it never gets through."""
        instance, horizon = self.instance, self.instance.horizon
        time, all_done, wait, sources = start, start, 0, [OUTSIDE]
        for operation in order.product.operations:
            ends = []
            for mode in operation.modes:
                open_time = instance.machines[mode.machine].open_time
                arrival = time + max(wait, min(instance.move(source, mode.machine).time for source in sources))
                end = open_time.finish(min(arrival, horizon), operation.run_time(mode, demand.size), horizon)
                if end is not None or open_time.closes_for_good is None:
                    ends.append(horizon if end is None else end)
            if not ends:
                return operation
            unit_time, batch_time = least_times(instance, operation)
            work = unit_time * order.quantity + batch_time * demand.batches
            all_done = max(all_done, start + work // len(operation.modes))
            time, wait, sources = min(ends), operation.min_wait, [mode.machine for mode in operation.modes]
        return max(time, all_done) + max(wait, min(instance.move(source, OUTSIDE).time for source in sources))

    def _overloads(self) -> Iterator[tuple[int, _Obstacle]]:
        for pool in overloaded_pools(self.instance, self.demands):
            if all(self.instance.machines[machine].open_time.closes_for_good is not None for machine in pool.machines):
                _, order, stage = pool.heaviest
                where = self._where(self.orders[order].product.operations[stage])
                text = f"{where} closes for good before its {self._time(pool.work)} of work can be done"
                yield order, _Obstacle("closed_for_good", text)

    def _where(self, operation: Operation) -> str:
        machines = [quote(self.instance.machines[mode.machine].id) for mode in operation.modes]
        return f"machine {listing(machines, separator=' or ')} (operation {quote(operation.id)})"

    def _instant(self, time: int) -> str:
        return instant_text(time, self.instance.time_unit, self.instance.start)

    def _time(self, time: int) -> str:
        return time_text(time, self.instance.time_unit)
