"""A problem as the searches and the checker see it: valid, immutable, and free of units, zones and defaults.

Times are whole milliseconds from time 0, rates are money per millisecond, and references are list positions.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from lotwise_models.primitives.inspection import Inspection
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Staff, Workforce
from lotwise_models.schedule import Batch, Step

OUTSIDE = -1  # in place of a machine: the store that a move comes from, or dispatch that it goes to
NO_FAMILY = -1  # a machine that is set up for nothing
NO_VARIANT = -1  # a machine whose last run is not known
NO_MODE = -1  # in a baseline: a machine that can no longer do the operation
ALL = 2**62  # in a link: all the parts that the component has
ANY = -2  # a wildcard in the keys of `Instance.transports` and `Machine.changeovers`

_Count = TypeVar("_Count", int, float, NDArray[np.float64])


class Objective(Enum):
    """The objective is what a schedule minimises, after the other criteria of its `Rank`."""

    TOTAL_COST = "total cost"
    ACTUAL_FLOW_TIME = "actual flow time"
    MAKESPAN = "makespan"


class Need(NamedTuple):
    """A need is an amount of a resource that a setup, a run or a move holds while it lasts."""

    resource: int
    amount: int


class Setup(NamedTuple):
    """A setup is the open time and the money that it takes to prepare a machine for a run."""

    time: int
    cost: float


class Move(NamedTuple):
    """A move carries one batch between two machines, from the store, or to dispatch."""

    time: int
    cost: float
    needs: tuple[Need, ...]


NO_SETUP = Setup(0, 0.0)
NO_MOVE = Move(0, 0.0, ())


@dataclass(frozen=True, slots=True)
class Resource:
    """A resource is a renewable pool of like units, such as fixtures or vehicles."""

    id: str
    capacity: int


@dataclass(frozen=True, slots=True, eq=False)
class Machine:
    """A machine does one run at a time, and needs a setup when it changes from one family of operations to another."""

    id: str
    max_load: Fraction | None  # the space that one run may take
    cost_rate: float
    setup_every_batch: bool  # also true of every unlimited machine
    setup_needs_batch: bool  # a setup cannot begin before its batch has arrived
    initial_family: int
    changeovers: Mapping[tuple[int, int], Setup]  # by the families before and after; they override a mode's setup
    shared_loads: bool  # batches of one family may run together, as in an oven
    blocking: bool  # there is no buffer behind it, so a batch holds it until the batch leaves
    unlimited: bool  # any number of runs may overlap, as at a subcontractor
    open_time: OpenTime

    def setup(self, before: int, family: int, own: Setup, minor: Setup = NO_SETUP) -> Setup:
        """Returns the setup due after a run of the family `before`, for one of `family` whose mode's setup is `own`.

        `minor` is what `Operation.minor_setup` gives for the two runs.
        """
        if (listed := self.changeovers.get((before, family))) is not None:
            return listed
        if before == family and not self.setup_every_batch:
            return minor
        if self.changeovers and before != NO_FAMILY:
            for pair in ((before, ANY), (ANY, family), (ANY, ANY)):
                if pair in self.changeovers:
                    return self.changeovers[pair]
        return own


@dataclass(frozen=True, slots=True, eq=False)
class Mode:
    """A mode is one machine on which an operation can be done, with its times, costs and needs there."""

    machine: int
    unit_time: int  # for each part
    batch_time: int  # for each run
    setup: Setup
    unit_cost: float
    uninterruptible: bool  # a run may not pause
    setup_needs: tuple[Need, ...]
    run_needs: tuple[Need, ...]
    max_size: int | None  # the most parts that fit the machine's `max_load`; may be 0
    minor_setup: Setup = NO_SETUP  # where the family stays and the variant changes. Never on a machine with loads
    setup_staff: tuple[Staff, ...] = ()  # sorted, with each skill once
    run_staff: tuple[Staff, ...] = ()
    source: int = 0  # its place among the problem's modes, where one mode may stand for a whole work centre

    @property
    def staffed(self) -> bool:
        """Returns whether it needs people. The machine may then wait between its setup and its run."""
        return bool(self.setup_staff or self.run_staff)

    def fits(self, size: int) -> bool:
        """Returns whether the machine has room for a batch of this size."""
        return self.max_size is None or size <= self.max_size

    def time(self, size: _Count, runs: _Count | int = 1) -> _Count:
        """Returns the open time that so many parts take in so many runs, without setups and inspection."""
        return self.batch_time * runs + self.unit_time * size


@dataclass(frozen=True, slots=True, eq=False)
class Operation:
    """An operation is one stage of a product's route. Each batch does it in one of its modes."""

    id: str
    family: int
    modes: tuple[Mode, ...]
    inspection: Inspection | None
    min_wait: int  # from the run's end until the batch's next run starts, or the batch ends
    max_wait: int | None  # always None on the last operation
    variant: int = NO_VARIANT  # the same for two runs exactly if they are of one product and operation
    unit_space: Fraction = Fraction(1)  # what one part of a batch takes of a machine's `max_load` here

    def minor_setup(self, mode: Mode, variant_before: int) -> Setup:
        """Returns the setup that is due after a run of the same family, if the machine's rules call for no other."""
        return NO_SETUP if variant_before in (NO_VARIANT, self.variant) else mode.minor_setup

    def run_time(self, mode: Mode, size: int) -> int:
        """Returns the open time that a batch takes when it runs alone."""
        return mode.time(size) + (self.inspection.time(size) if self.inspection else 0)


@dataclass(frozen=True, slots=True)
class Holding:
    """Holding rates are the cost of one part for a millisecond: in the store, on the shop floor, and until it ships."""

    raw: float
    wip: float
    finished: float
    exclude_last_unit_time: bool  # a part pays no `wip` for its own unit time in the last operation

    @property
    def rates(self) -> tuple[float, float, float]:
        return self.raw, self.wip, self.finished


_HOLDING_BY_OBJECTIVE = {
    Objective.ACTUAL_FLOW_TIME: Holding(0.0, 1.0, 1.0, False),
    Objective.MAKESPAN: Holding(0.0, 0.0, 0.0, False),
}


@dataclass(frozen=True, slots=True, eq=False)
class Product:
    """A product is a kind of part, with the route of operations that each of its batches follows.

    Scrap is in its figures: what a step takes for each part of a batch is less by the share that is lost before it, and
    the `finished` rate by the share that is lost in all.
    """

    id: str
    operations: tuple[Operation, ...]
    holding: Holding
    pallet_cost: float  # for each batch
    yield_: Fraction | int = 1  # the share of a batch that comes out good

    @property
    def waiting_rate(self) -> float:
        """Returns the cost of holding one good part for a millisecond."""
        return self.holding.finished / self.yield_

    def started(self, good: int) -> int:
        """Returns the fewest parts to start for so many good ones."""
        return good if self.yield_ == 1 else math.ceil(good / Fraction(self.yield_))


@dataclass(frozen=True, slots=True)
class Sizing:
    """A sizing is the rules for splitting an order into batches: its own batching, merged with its product's.

    It applies to the batches that have not begun. It may be that no split satisfies it.
    """

    min_size: int  # from 1 to the quantity
    max_size: int  # at most the quantity; `Mode.max_size` applies besides
    max_count: int  # at most the quantity
    multiple_of: int  # at least 1
    equal_sizes: bool
    sizes: tuple[int, ...]  # the given split, or empty if the search chooses it
    keep_together: bool  # no other run comes between the order's runs of one operation on a machine
    one_machine: bool = False  # the order's runs of one operation that have not begun are all on one machine


class Fact(NamedTuple):
    """A fact is a step whose run began before `now`. No search can change it, and it breaks no rule."""

    mode: int
    setup_start: int
    start: int
    end: int  # after `now` if it is still running
    position: int  # of the run on its machine, from 0. The members of a load share this and the next two fields
    setup: Setup  # as priced
    run_time: int  # as priced


class StepPin(NamedTuple):
    """A step pin holds what is decided of a step that has not begun. None leaves a field to the search."""

    mode: int | None = None
    start: int | None = None
    frozen: Step | None = None  # where it should stay. In that mode, its setup may begin as early, even before `now`


class BatchPin(NamedTuple):
    """A batch pin holds what has happened to a batch in a replan, and what is decided of the rest of it."""

    size: int | None = None
    steps: tuple[StepPin, ...] = ()  # one for each operation, or none. Those of facts are empty
    facts: tuple[Fact, ...] = ()  # its first steps
    departures: tuple[int, ...] = ()  # its start, then each `leave`, as far as they are past: one per fact, or one more
    product: Product | None = None  # if its size was counted after some scrap: the order's, with other figures per part

    @property
    def begun(self) -> bool:
        """Returns whether the batch has left the store.

        It then has a size, to which the order's sizing does not apply.
        """
        return bool(self.departures)

    def is_dispatched(self, route: Sized) -> bool:
        """Returns whether the batch's move to dispatch has begun."""
        return len(self.departures) > len(route)

    def step(self, stage: int) -> StepPin:
        return self.steps[stage] if self.steps else FREE_STEP


FREE_STEP = StepPin()
FREE_BATCH = BatchPin()


@dataclass(frozen=True, slots=True)
class Demand:
    """A demand is what a customer asks of an order's parts: when they are due, and what lateness costs.

    The default asks for no date, as for an order that only feeds others.
    """

    due: int | None = None
    deadline: int | None = None  # unlike a due date, it may not be missed
    weight: float = 1.0
    late_cost_rate: float | None = None  # None: the due date is firm
    ship_each_batch: bool = False
    safety_time: int = 0  # it should be ready this long before `due`; 0 without one

    @property
    def firm(self) -> bool:
        """Returns whether being late ranks before the objective."""
        return self.due is not None and self.late_cost_rate is None

    @property
    def firm_weight(self) -> float:
        """Returns what each millisecond after the due date adds to firm lateness."""
        return self.weight if self.firm else 0.0

    @property
    def target(self) -> int | None:
        """Returns when it should be ready: the due date less the safety time."""
        return None if self.due is None else self.due - self.safety_time

    def lateness(self, ready: float) -> float:
        return 0 if self.due is None else max(0, ready - self.due)

    def shortfall(self, ready: float) -> float:
        """Returns how much of the safety time is used. With the lateness, it is the time after `target`."""
        return 0 if self.due is None else min(self.safety_time, max(0, ready - self.due + self.safety_time))

    def late_rate(self, firm_price: float) -> float:
        """Returns the cost of a millisecond of lateness, for a method that puts a price on firm lateness."""
        return firm_price * self.weight if self.firm else self.late_cost_rate or 0.0

    def without_due_date(self) -> Demand:
        return replace(self, due=None, late_cost_rate=None, safety_time=0)


class Link(NamedTuple):
    """A link gives some of one order's good parts to another order, whose batches start only once their share is there.

    The component's parts are counted as its batches end, and the assembly's over its list of batches, without those
    that have begun. The defaults make a *whole* link, the format's `after`: the assembly's first part needs all of the
    component. Other links charge for each part from its batch's end until the batch that takes it starts.

    An assembly's links of one `item` are a pool, in which any part will do. To use them in turn, as `needed` does, is
    valid and costs the same, but a pool of several links may allow a batch to start sooner.
    """

    component: int
    assembly: int
    skipped: int = 0  # the component's first parts, which go elsewhere
    parts: int = ALL  # how many of the following ones it gives
    per_part: Fraction = Fraction(ALL)  # how many each part of the assembly takes
    covered: int = 0  # the first parts of the assembly's need, which the stock and earlier links meet
    item: int = -1

    @property
    def whole(self) -> bool:
        return self.parts == ALL

    def needed(self, started: int) -> int:
        """Returns how many parts the component must have finished before the assembly can have started so many."""
        taken = min(self.parts, -(-started * self.per_part.numerator // self.per_part.denominator) - self.covered)
        return self.skipped + taken if taken > 0 else 0


class Arrival(NamedTuple):
    """An arrival of material: until that time, an order can start only so many parts, counted as for a link."""

    parts: int
    time: int


@dataclass(frozen=True, slots=True, eq=False)
class Order:
    """An order is a quantity of one product to make: the *job* of the scheduling literature.

    One that is made to stock ships each batch, and its links charge for the wait of the parts that are needed.
    """

    id: str
    product: Product
    quantity: int  # the sum of its batches' sizes
    release: int  # at least 0
    demand: Demand
    shipment: int  # its place in `Instance.shipments`
    sizing: Sizing
    inputs: tuple[Link, ...] = ()
    outputs: tuple[Link, ...] = ()
    pins: tuple[BatchPin, ...] = ()  # its first batches, each of which must exist
    baseline: tuple[Batch, ...] = ()  # a batch is known by its place: the schedule's n-th is the baseline's n-th
    arrivals: tuple[Arrival, ...] = ()  # rising in both fields, and after `now`
    origin: str = ""  # if the problem does not list it: the path of the demand or order for which it is made
    is_delivery: bool = False  # it stands for a demand: one batch, one run of no time. The checker sets its times

    @property
    def components(self) -> tuple[int, ...]:
        """Returns the orders whose parts this one needs. A search that waits for the whole of each meets every link."""
        return tuple([link.component for link in self.inputs])

    @property
    def assemblies(self) -> tuple[int, ...]:
        """Returns the orders that need this one's parts."""
        return tuple([link.assembly for link in self.outputs])

    @property
    def open_quantity(self) -> int:
        """Returns the parts that are still in the store."""
        return self.quantity - sum([pin.size or 0 for pin in self.pins if pin.begun])

    @property
    def begun_batches(self) -> int:
        return sum(pin.begun for pin in self.pins)

    def pin(self, number: int) -> BatchPin:
        return self.pins[number] if number < len(self.pins) else FREE_BATCH

    def product_of(self, number: int) -> Product:
        return self.pin(number).product or self.product

    @property
    def products(self) -> list[Product]:
        """Returns its product, and those of the batches that have their own."""
        return [self.product, *(pin.product for pin in self.pins if pin.product)]

    def with_products(self, change: Callable[[Product], Product]) -> Order:
        pins = tuple(pin._replace(product=change(pin.product)) if pin.product else pin for pin in self.pins)
        return replace(self, product=change(self.product), pins=pins)

    @property
    def good_parts(self) -> int:
        counted = [(pin.size or 0, pin.product.yield_) for pin in self.pins if pin.product]
        rest = self.quantity - sum([size for size, _ in counted])
        return math.floor(rest * self.product.yield_ + sum([size * share for size, share in counted]))

    def material_for(self, started: int) -> int:
        """Returns when the material is there for so many parts."""
        return max([arrival.time for arrival in self.arrivals if arrival.parts < started], default=0)

    def with_deadline(self, deadline: int | None) -> Order:
        return replace(self, demand=replace(self.demand, deadline=deadline))


class Hold(NamedTuple):
    """A hold is an amount of a resource that work begun before `now` keeps from `start` to `end`."""

    resource: int
    amount: int
    start: int
    end: int


class Duty(NamedTuple):
    """A duty is work with fixed times and no pause, for which people must be found: a part of a run under way."""

    staff: tuple[Staff, ...]
    start: int
    end: int
    run: tuple[int, int] | None = None  # the machine and the position of its fact, if the schedule has one


class MachineState(NamedTuple):
    """A machine state is what the past means to the machine's next run: when it is free, and for which family."""

    free_from: int  # the last end of a run that has begun; 0 on an unlimited machine
    family: int
    begun_runs: int  # how many of the machine's runs are facts
    variant: int = NO_VARIANT  # of the last of them


@dataclass(frozen=True, slots=True)
class Present:
    """The present is the state of the shop in a replan, and how closely a schedule must follow the baseline.

    The baseline is the plan being replaced. See docs/replanning.md.
    """

    now: int
    machines: tuple[MachineState, ...]
    holds: tuple[Hold, ...] = ()  # from `now` on and within capacity: all that facts and begun moves still hold
    frozen_until: int = 0
    switch_slip: int = 0  # the slip of a frozen run that changes its machine, beside that of its start
    change_penalty: float = 0.0  # in the objective's unit here: money, or milliseconds
    duties: tuple[Duty, ...] = ()  # from `now` on, and such that the people can serve them all
    stays_close: bool = False  # the heuristics only edit the baseline. That steers them, and changes no rank


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Instance:
    """An instance is a whole problem: the shop, the orders, the objective and, in a replan, the present."""

    objective: Objective
    machines: tuple[Machine, ...]
    orders: tuple[Order, ...]
    resources: tuple[Resource, ...]
    transports: Mapping[tuple[int, int], Move]
    shipments: tuple[tuple[int, ...], ...]  # the orders that leave together; an order with no label is alone in one
    families: tuple[str, ...]
    shop_cost_rate: float
    grid: int  # the greatest common divisor of the problem's times
    horizon: int  # the limit on how far a search looks. A schedule that ends later may still be valid
    time_unit: int  # the length of the problem's unit, for messages and results
    start: datetime | None = None  # time 0 on the local clock, for messages
    present: Present | None = None  # None for an empty shop at time 0: no order then has pins or a baseline
    workforce: Workforce = field(default_factory=Workforce)

    @property
    def now(self) -> int:
        return self.present.now if self.present else 0

    @property
    def latest_time(self) -> int:
        """Returns the latest time that a given plan or a run under way may reach. Either may overrun the horizon."""
        return 2 * self.horizon

    @property
    def change_penalty(self) -> float:
        return self.present.change_penalty if self.present else 0.0

    @property
    def stays_close(self) -> bool:
        return self.present is not None and self.present.stays_close

    @property
    def has_baseline(self) -> bool:
        return any(order.baseline for order in self.orders)

    @property
    def span_matters(self) -> bool:
        """Returns whether the objective depends on the schedule's first start or last end."""
        return self.objective is Objective.MAKESPAN or (
            self.objective is Objective.TOTAL_COST and self.shop_cost_rate > 0
        )

    def holding(self, order: Order) -> Holding:
        """Returns the rates at which the objective charges for holding an order's parts."""
        return _HOLDING_BY_OBJECTIVE.get(self.objective, order.product.holding)

    def waiting_rate(self, order: Order) -> float:
        """Returns the rate at which the objective charges for a good part that waits in one of an order's links."""
        fixed = _HOLDING_BY_OBJECTIVE.get(self.objective)
        return fixed.finished if fixed else order.product.waiting_rate

    def firm_lateness(self, ready: Iterable[float]) -> float:
        """Returns the firm lateness if the orders are ready at these times."""
        demands = (order.demand for order in self.orders)
        return math.fsum(each.firm_weight * each.lateness(time) for each, time in zip(demands, ready, strict=True))

    def shortfall(self, ready: Iterable[float]) -> float:
        """Returns the safety shortfall of the firm orders if the orders are ready at these times."""
        demands = (order.demand for order in self.orders)
        return math.fsum(each.firm_weight * each.shortfall(time) for each, time in zip(demands, ready, strict=True))

    def open_time(self, machine: int, staff: tuple[Staff, ...]) -> OpenTime:
        """Returns when a setup or a run goes on: while its machine is open and enough people are on duty."""
        return self.workforce.open_time(self.machines[machine].open_time, staff)

    def move(self, source: int, target: int) -> Move:
        """Returns the move between two machines, or from or to `OUTSIDE`.

        It is `NO_MOVE` itself if no transport matches.
        """
        if source == target or not self.transports:
            return NO_MOVE
        any_source = source if source == OUTSIDE else ANY
        any_target = target if target == OUTSIDE else ANY
        for pair in ((source, target), (source, any_target), (any_source, target), (any_source, any_target)):
            if pair in self.transports:
                return self.transports[pair]
        return NO_MOVE
