"""Builds the instance that is left when all but some inputs are dropped.

It is made from the instance and not from an edited Problem, so that the past of a replan stays what it is.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile import Compiled
from lotwise_models.compile.batching import sizing_of
from lotwise_models.compile.calendars import Calendars
from lotwise_models.compile.clock import YEAR
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.compile.modes import parts_in
from lotwise_models.compile.reader import Reader
from lotwise_models.conflict.inputs import Input, InputKind
from lotwise_models.conflict.pins import reduced_pins
from lotwise_models.conflict.supplies import Supplies
from lotwise_models.infeasibility.subsets import only_orders
from lotwise_models.instance import (
    NO_FAMILY,
    NO_SETUP,
    OUTSIDE,
    Instance,
    Machine,
    Mode,
    Move,
    Need,
    Operation,
    Order,
    Present,
    Product,
    Setup,
    Sizing,
)
from lotwise_models.limits import Limits
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Staff, Workforce
from lotwise_models.sub_instance import with_orders

_KeptCalendar: TypeAlias = tuple[bool, tuple[int, ...]]  # whether the calendar is kept, and which absences are


class Reduced(NamedTuple):
    """An instance with only some of the problem's inputs."""

    instance: Instance
    orders: Sequence[int]  # the position of each in the problem
    inputs: frozenset[Input]  # those that are kept and bear on these orders


class Reducer:
    """Builds reduced instances of one problem, and caches their calendars."""

    def __init__(self, compiled: Compiled) -> None:
        self.compiled, self.supplies = compiled, Supplies(compiled)
        problem = compiled.problem
        self.products = {product.id: position for position, product in enumerate(problem.products)}
        limits = Limits(horizon_years=compiled.instance.horizon // YEAR)
        self._calendars = Calendars(problem, Reader(problem, limits, Faults()))
        self.open_time, self.workforce = cache(self._open_time), cache(self._workforce)

    def of_orders(self, orders: Sequence[int]) -> Reduced:
        """Returns the instance of these orders, with every input that bears on them."""
        return _Reduction(self, orders, lambda _: True).reduced()

    def of_inputs(self, inputs: Collection[Input]) -> Reduced:
        orders = sorted(each.at[0] for each in inputs if each.kind is InputKind.ORDER)
        return _Reduction(self, orders, frozenset(inputs).__contains__).reduced()

    def _open_time(self, position: int, calendar: bool, downtimes: tuple[int, ...]) -> OpenTime:
        given = self.compiled.problem.machines[position]
        kept = pb.Machine(calendar=given.calendar * calendar, downtimes=[given.downtimes[n] for n in downtimes])
        return self._calendars.open_time(kept, TOP)

    def _workforce(self, calendars: tuple[_KeptCalendar, ...]) -> Workforce:
        whole, people = self.compiled.instance.workforce, []
        for person, given, (calendar, absences) in zip(
            whole.people, self.compiled.problem.people, calendars, strict=True
        ):
            kept = pb.Person(calendar=given.calendar * calendar, absences=[given.absences[n] for n in absences])
            people.append(replace(person, duty=self._calendars.duty(kept, TOP)))
        return replace(whole, people=tuple(people))


class _Reduction:
    """One walk over the instance, which asks whether to keep each input.

    The walk also defines which inputs there are.
    """

    def __init__(self, reducer: Reducer, orders: Sequence[int], wanted: Callable[[Input], bool]) -> None:
        self._reducer, self._positions, self._wanted = reducer, orders, wanted
        self._problem, self._whole = reducer.compiled.problem, reducer.compiled.instance
        self._kept = {Input(InputKind.ORDER, (position,)) for position in orders}
        self._products: dict[tuple[Product, bool], Product] = {}  # by product, and whether `one_machine` is dropped
        self._skills: set[int] = set()  # of the staff entries that are kept
        self._machines: dict[int, Machine] = {}

    def reduced(self) -> Reduced:
        whole, subset = self._whole, only_orders(self._whole, self._positions)
        orders = [self._order(*each) for each in zip(self._positions, subset.orders, strict=True)]
        present = whole.present and self._present(whole.present, orders)
        instance = replace(
            self._linked(subset, orders),
            machines=tuple(self._machines.get(number, machine) for number, machine in enumerate(whole.machines)),
            transports=self._transports(),
            present=present,
            workforce=self._workforce(present),
        )
        return Reduced(instance, self._positions, frozenset(self._kept))

    def _keeps(self, kind: InputKind, *at: int, name: str = "") -> bool:
        if wanted := self._wanted(each := Input(kind, at, name)):
            self._kept.add(each)
        return wanted

    def _order(self, position: int, order: Order) -> Order:
        sizing = self._sizing(position, order)
        any_machine = order.sizing.one_machine and not sizing.one_machine

        def reduced(product: Product) -> Product:
            if (key := (product, any_machine)) not in self._products:
                self._products[key] = self._product(*key)
            return self._products[key]

        has_deadline = order.demand.deadline is not None and self._keeps(InputKind.DEADLINE, position)
        return replace(
            order if has_deadline else order.with_deadline(None),
            release=order.release if order.release and self._keeps(InputKind.RELEASE, position) else 0,
            sizing=sizing,
            pins=reduced_pins(self._reducer.compiled, position, self._keeps),
            arrivals=self._reducer.supplies.arrivals(position, self._keeps),
        ).with_products(reduced)

    def _sizing(self, position: int, order: Order) -> Sizing:
        product = self._reducer.products[order.product.id]
        inherited, listed = self._problem.products[product].batching, self._problem.orders
        own = listed[position].batching if position < len(listed) else pb.Batching()
        holders = (inherited, InputKind.PRODUCT_BATCHING, product), (own, InputKind.ORDER_BATCHING, position)
        sources = {
            field.name: Input(kind, (at,), field.name)
            for batching, kind, at in holders
            for field, _ in batching.ListFields()
        }
        equal_sizes = (own if own.HasField("equal_sizes") else inherited).equal_sizes
        sizing, free = order.sizing, sizing_of({}, max(1, order.open_quantity))
        if not order.open_quantity:
            free = replace(sizing, keep_together=False, one_machine=False)
        elif order.open_quantity < order.quantity and sizing.multiple_of > 1 and equal_sizes:
            sources["multiple_of"] = sources["max_size"] = sources["equal_sizes"]  # lowered to the size it began with
        dropped = {
            name: getattr(free, name)
            for name, source in sources.items()
            if getattr(sizing, name) != getattr(free, name)
            and not self._keeps(source.kind, *source.at, name=source.name)
        }
        return replace(sizing, **dropped)

    def _linked(self, subset: Instance, orders: list[Order]) -> Instance:
        """Returns the instance of these orders, with only the shipments and links that are kept."""
        positions, shipments = self._positions, list[tuple[int, ...]]()
        for members in subset.shipments:
            staying = [
                place for place in members if len(members) > 1 and self._keeps(InputKind.SHIPMENT, positions[place])
            ]
            shipments += [(place,) for place in members if place not in staying]
            if staying:
                shipments.append(tuple(staying))
        links, places = [], {position: place for place, position in enumerate(positions)}
        for position, order in zip(positions, orders, strict=True):
            entry = self._whole.orders[position].components.index
            links += [
                each
                for each in order.inputs
                if each.whole and self._keeps(InputKind.AFTER, position, entry(positions[each.component]))
            ]
            links += self._reducer.supplies.links(position, places, self._keeps)
        return with_orders(subset, orders, links, shipments)

    def _product(self, product: Product, any_machine: bool) -> Product:
        position, operations = self._reducer.products[product.id], []
        for stage, operation in enumerate(product.operations):
            has_min = operation.min_wait and self._keeps(InputKind.MIN_WAIT, position, stage)
            has_max = operation.max_wait is not None and self._keeps(InputKind.MAX_WAIT, position, stage)
            modes = tuple(
                self._mode(operation, mode, (position, stage, mode.source), any_machine) for mode in operation.modes
            )
            min_wait, max_wait = operation.min_wait if has_min else 0, operation.max_wait if has_max else None
            operations.append(replace(operation, modes=modes, min_wait=min_wait, max_wait=max_wait))
        return replace(product, operations=tuple(operations))

    def _mode(self, operation: Operation, mode: Mode, at: tuple[int, int, int], any_machine: bool) -> Mode:
        given = self._problem.products[at[0]].operations[at[1]].modes[at[2]]
        machine = self._problem.machines[mode.machine]
        if not (machine.work_centre == given.work_centre if given.work_centre else machine.id == given.machine):
            return replace(mode, setup_staff=(), run_staff=())  # only the past has used it
        if mode.machine not in self._machines:
            self._machines[mode.machine] = self._machine(mode.machine)
        sets_up = Input(InputKind.MACHINE, (mode.machine,)) in self._kept
        has_minor = sets_up and mode.minor_setup.time and self._keeps(InputKind.MINOR_SETUP, *at)
        whole_load, kept_load = self._whole.machines[mode.machine].max_load, self._machines[mode.machine].max_load
        room = None if whole_load is None else parts_in(whole_load, operation.unit_space)
        barred = mode.max_size == 0 != room and not any_machine  # the order has begun the operation on another machine
        return replace(
            mode,
            setup=mode.setup if sets_up else NO_SETUP,
            minor_setup=Setup(mode.minor_setup.time, 0.0) if has_minor else NO_SETUP,
            setup_staff=self._staff(mode.setup_staff, given.setup_staff, InputKind.SETUP_STAFF, at) if sets_up else (),
            run_staff=self._staff(mode.run_staff, given.run_staff, InputKind.RUN_STAFF, at),
            setup_needs=self._needs(mode.setup_needs) if sets_up else (),
            run_needs=self._needs(mode.run_needs),
            uninterruptible=mode.uninterruptible and self._keeps(InputKind.UNINTERRUPTIBLE, *at),
            max_size=0 if barred else None if kept_load is None else mode.max_size or room,
        )

    def _staff(
        self, staff: tuple[Staff, ...], given: Sequence[pb.Staff], kind: InputKind, at: tuple[int, ...]
    ) -> tuple[Staff, ...]:
        listed, names = [entry.skill for entry in given], self._whole.workforce.skills
        kept = tuple(entry for entry in staff if self._keeps(kind, *at, listed.index(names[entry.skill])))
        self._skills.update(entry.skill for entry in kept)
        return kept

    def _workforce(self, present: Present | None) -> Workforce:
        """Returns the people. Only the calendars and absences of those who have a skill that is needed can count."""
        if not self._skills:
            return Workforce()
        skills = self._skills.union(entry.skill for duty in (present.duties if present else ()) for entry in duty.staff)
        calendars = []
        for number, (person, given) in enumerate(zip(self._whole.workforce.people, self._problem.people, strict=True)):
            counts = bool(person.skills & skills)
            calendar = counts and bool(given.calendar) and self._keeps(InputKind.DUTY_CALENDAR, number)
            absences = (n for n in range(len(given.absences)) if counts and self._keeps(InputKind.ABSENCE, number, n))
            calendars.append((calendar, tuple(absences)))
        return self._reducer.workforce(tuple(calendars))

    def _needs(self, needs: tuple[Need, ...]) -> tuple[Need, ...]:
        return tuple(need for need in needs if self._keeps(InputKind.CAPACITY, need.resource))

    def _machine(self, position: int) -> Machine:
        machine, given = self._whole.machines[position], self._problem.machines[position]
        calendar = bool(given.calendar) and self._keeps(InputKind.CALENDAR, position)
        downtimes = tuple(n for n in range(len(given.downtimes)) if self._keeps(InputKind.DOWNTIME, position, n))
        machine = replace(
            machine,
            open_time=self._reducer.open_time(position, calendar, downtimes),
            max_load=machine.max_load if machine.max_load and self._keeps(InputKind.MAX_LOAD, position) else None,
        )
        if self._keeps(InputKind.MACHINE, position):
            return replace(machine, blocking=machine.blocking and self._keeps(InputKind.BLOCKING, position))
        plain = replace(machine, initial_family=NO_FAMILY, changeovers={}, shared_loads=False, blocking=False)
        return replace(plain, unlimited=True, setup_every_batch=True, setup_needs_batch=False)

    def _transports(self) -> dict[tuple[int, int], Move]:
        whole, used = self._whole, set[int]()
        for product, _ in self._products if whole.transports else ():
            stops = [[OUTSIDE], *([mode.machine for mode in each.modes] for each in product.operations), [OUTSIDE]]
            used |= {id(whole.move(a, b)) for sources, targets in pairwise(stops) for a in sources for b in targets}
        transports = {}
        for position, (pair, move) in enumerate(whole.transports.items()):
            if id(move) in used:  # by identity, since two transports may be alike
                takes_time = move.time and self._keeps(InputKind.TRANSPORT, position)
                transports[pair] = Move(move.time, 0.0, self._needs(move.needs)) if takes_time else Move(0, 0.0, ())
        return transports

    def _present(self, present: Present, orders: Sequence[Order]) -> Present:
        """Returns the state of the shop. `now` cannot be dropped while an order has begun."""
        begun = any(pin.begun for order in orders for pin in order.pins)
        stands = begun or not present.now or self._keeps(InputKind.NOW)
        states = list(present.machines)
        for number, state in enumerate(states):
            if number in self._machines and self._machines[number].unlimited:
                states[number] = state._replace(free_from=0, family=NO_FAMILY)
            elif not stands:
                states[number] = state._replace(free_from=0)
        now, holds = (present.now, present.holds) if stands else (0, ())
        duties = present.duties if stands and self._skills else ()
        return replace(present, now=now, holds=holds, duties=duties, machines=tuple(states), change_penalty=0.0)
