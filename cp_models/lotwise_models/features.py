"""Which optional shop rules an instance uses, so that proofs fail closed.

Each exact method, lower bound, infeasibility proof and fast path has a set of the features that it was written for,
and stands aside `if features_of(instance) not in` that set. All must handle the core: routes, batching, setups,
changeovers, moves, least waits, inspections, dates and shipments. A field of the instance that `_FIELDS` does not list
counts as `UNKNOWN` wherever it is set, so a rule that is forgotten here costs proofs and never makes one false.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, is_dataclass
from enum import Flag, auto
from operator import attrgetter
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

from lotwise_models.instance import (
    NO_SETUP,
    Arrival,
    BatchPin,
    Demand,
    Duty,
    Fact,
    Hold,
    Holding,
    Instance,
    Link,
    Machine,
    MachineState,
    Mode,
    Move,
    Need,
    Operation,
    Order,
    Present,
    Product,
    Resource,
    Setup,
    Sizing,
    StepPin,
)
from lotwise_models.primitives.inspection import Inspection
from lotwise_models.primitives.workforce import Person, Staff


class Feature(Flag):
    """A feature is an optional shop rule. A value of this flag is a set of them."""

    ALTERNATIVE_MACHINES = auto()
    CLOSED_TIMES = auto()
    SHARED_LOADS = auto()
    BLOCKING = auto()
    UNLIMITED_MACHINES = auto()
    MAX_WAITS = auto()
    RESOURCES = auto()
    VEHICLES = auto()
    WHOLE_LINKS = auto()
    PARTIAL_LINKS = auto()
    REPLAN = auto()
    MINOR_SETUPS = auto()
    ONE_MACHINE = auto()
    STAFF = auto()
    SAFETY_MARGINS = auto()
    SCRAP = auto()
    COUNTED_BATCHES = auto()
    ARRIVALS = auto()
    DELIVERIES = auto()
    UNKNOWN = auto()  # no method supports it


NONE = Feature(0)
FORMAT_1 = (
    Feature.ALTERNATIVE_MACHINES
    | Feature.CLOSED_TIMES
    | Feature.SHARED_LOADS
    | Feature.BLOCKING
    | Feature.UNLIMITED_MACHINES
    | Feature.MAX_WAITS
    | Feature.RESOURCES
    | Feature.VEHICLES
    | Feature.WHOLE_LINKS
    | Feature.REPLAN
)
"""The rules of format 1. It never grows: each method adds a newer feature to its own set, once it is true for it."""
PEOPLE_AND_CENTRES = Feature.MINOR_SETUPS | Feature.ONE_MACHINE | Feature.STAFF | Feature.SAFETY_MARGINS
"""The rules that came with people and work centres. It never grows either."""
MATERIALS = Feature.PARTIAL_LINKS | Feature.SCRAP | Feature.COUNTED_BATCHES | Feature.ARRIVALS | Feature.DELIVERIES
"""The rules that came with scrap and netting. It never grows either."""

_Detector: TypeAlias = tuple[Feature, Callable[[Any], object]]
"""A feature, and a test of a field's value that says whether the feature is used."""


def _core(names: str) -> dict[str, _Detector | None]:
    return dict.fromkeys(names.split())


_FIELDS: Mapping[type, Mapping[str, _Detector | None]] = {
    Instance: _core("objective machines orders resources transports shipments families shop_cost_rate")
    | _core("grid horizon time_unit start workforce")
    | {"present": (Feature.REPLAN, bool)},
    Present: _core("now machines holds frozen_until switch_slip change_penalty stays_close")
    | {"duties": (Feature.STAFF, bool)},
    Resource: _core("id capacity"),
    Move: _core("time cost") | {"needs": (Feature.VEHICLES, bool)},
    Setup: _core("time cost"),
    Machine: _core("id max_load cost_rate setup_every_batch setup_needs_batch initial_family changeovers")
    | {
        "shared_loads": (Feature.SHARED_LOADS, bool),
        "blocking": (Feature.BLOCKING, bool),
        "unlimited": (Feature.UNLIMITED_MACHINES, bool),
        "open_time": (Feature.CLOSED_TIMES, lambda open_time: not open_time.always),
    },
    Mode: _core("machine unit_time batch_time setup unit_cost uninterruptible max_size source")
    | {
        "setup_needs": (Feature.RESOURCES, bool),
        "run_needs": (Feature.RESOURCES, bool),
        "minor_setup": (Feature.MINOR_SETUPS, NO_SETUP.__ne__),
        "setup_staff": (Feature.STAFF, bool),
        "run_staff": (Feature.STAFF, bool),
    },
    Operation: _core("id family inspection min_wait variant unit_space")
    | {
        "modes": (Feature.ALTERNATIVE_MACHINES, lambda modes: len(modes) > 1),
        "max_wait": (Feature.MAX_WAITS, lambda wait: wait is not None),
    },
    Product: _core("id operations holding pallet_cost") | {"yield_": (Feature.SCRAP, lambda share: share != 1)},
    Holding: _core("raw wip finished exclude_last_unit_time"),
    Order: _core("id product quantity release demand shipment sizing baseline origin")
    | {
        "pins": (Feature.COUNTED_BATCHES, lambda pins: any(pin.product for pin in pins)),
        "arrivals": (Feature.ARRIVALS, bool),
        "is_delivery": (Feature.DELIVERIES, bool),
        "inputs": (Feature.WHOLE_LINKS, lambda links: any(link.whole for link in links)),
        "outputs": (Feature.PARTIAL_LINKS, lambda links: not all(link.whole for link in links)),
    },
    Link: _core("component assembly skipped parts per_part covered item"),
    Demand: _core("due deadline weight late_cost_rate ship_each_batch")
    | {"safety_time": (Feature.SAFETY_MARGINS, bool)},
    Sizing: _core("min_size max_size max_count multiple_of equal_sizes sizes keep_together")
    | {"one_machine": (Feature.ONE_MACHINE, bool)},
    Inspection: _core("sample_fraction acceptance_number defect_rate unit_time unit_cost rework_time rework_cost")
    | _core("escape_cost reach"),
    # These occur only under a field that has its feature.
    Need: _core("resource amount"),
    Staff: _core("skill people share"),
    Person: _core("id skills duty"),
    Arrival: _core("parts time"),
    BatchPin: _core("size steps facts departures product"),
    StepPin: _core("mode start frozen"),
    Fact: _core("mode setup_start start end position setup run_time"),
    MachineState: _core("free_from family begun_runs variant"),
    Hold: _core("resource amount start end"),
    Duty: _core("staff start end run"),
}
_known: WeakKeyDictionary[Instance, Feature] = WeakKeyDictionary()


def features_of(instance: Instance) -> Feature:
    """Returns the features that bear on the instance's orders. A machine that none of them can use adds nothing."""
    if (found := _known.get(instance)) is None:
        found = NONE
        for kind, records in _records(instance).items():
            found |= _features_in(records, _FIELDS[kind])
        _known[instance] = found
    return found


def _records(instance: Instance) -> dict[type, Collection[Any]]:
    orders = instance.orders
    products = {order.product for order in orders}
    operations = {operation for product in products for operation in product.operations}
    modes = [mode for operation in operations for mode in operation.modes]
    present, moves, pins = (
        instance.present,
        instance.transports.values(),
        [pin for order in orders for pin in order.pins],
    )
    return {
        Instance: [instance],
        Present: [present] if present else [],
        Resource: instance.resources,
        Move: moves,
        Setup: [mode.setup for mode in modes],
        Machine: [instance.machines[number] for number in {mode.machine for mode in modes}],
        Mode: modes,
        Operation: operations,
        Product: products,
        Holding: [product.holding for product in products],
        Order: orders,
        Link: [link for order in orders for link in order.inputs],
        Demand: [order.demand for order in orders],
        Sizing: [order.sizing for order in orders],
        Inspection: [operation.inspection for operation in operations if operation.inspection],
        Need: [need for mode in modes for need in mode.setup_needs + mode.run_needs]
        + [need for move in moves for need in move.needs],
        Staff: [entry for mode in modes for entry in mode.setup_staff + mode.run_staff],
        Person: instance.workforce.people,
        Arrival: [arrival for order in orders for arrival in order.arrivals],
        BatchPin: pins,
        StepPin: [step for pin in pins for step in pin.steps],
        Fact: [fact for pin in pins for fact in pin.facts],
        MachineState: present.machines if present else (),
        Hold: present.holds if present else (),
        Duty: present.duties if present else (),
    }


def _features_in(records: Collection[Any], listed: Mapping[str, _Detector | None]) -> Feature:
    found = NONE
    for kind, example in dict(zip(map(type, records), records, strict=True)).items():
        for name in [field.name for field in fields(example)] if is_dataclass(example) else example._fields:
            if detector := listed.get(name, (Feature.UNKNOWN, _is_set)):
                feature, is_used = detector
                if any(map(is_used, map(attrgetter(name), (record for record in records if type(record) is kind)))):
                    found |= feature
    return found


def _is_set(value: object) -> bool:
    """A 0 counts as set, since an optional limit may be 0."""
    return value is not None and value is not False and value != ()
