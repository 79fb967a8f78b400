"""Describes a conflict's inputs as the user wrote them, with a path and a sentence for each."""

from collections.abc import Sequence
from functools import cached_property

from google.protobuf.message import Message

from lotwise.v1.conflict_pb2 import ConflictInput
from lotwise.v1.problem_pb2 import Downtime, Pin, Staff
from lotwise_models.compile import Compiled
from lotwise_models.compile.clock import between, milliseconds
from lotwise_models.compile.materials.records import Lot, SalesLine
from lotwise_models.conflict.inputs import Input, InputKind
from lotwise_models.instance import Instance, Order
from lotwise_models.wording import instant_text, listing, quote, time_text

_BATCHING = {
    "min_size": "needs batches of at least {:,}",
    "max_size": "needs batches of at most {:,}",
    "max_count": "has a batch count of at most {:,}",
    "multiple_of": "needs batches in multiples of {:,}",
    "equal_sizes": "needs batches of equal size",
    "sizes": "needs batches of exactly {}",
    "keep_together": "keeps its batches together on each machine",
    "one_machine": "does each operation on one machine",
}


class Wording:
    """It words the inputs of one conflict. `conflict` is the instance that is left with only those."""

    def __init__(self, compiled: Compiled, conflict: Instance) -> None:
        self._compiled, self._conflict = compiled, conflict
        self._problem, self._instance = compiled.problem, compiled.instance

    def inputs(self, inputs: Sequence[Input]) -> list[ConflictInput]:
        """Returns the messages: first what is asked for, and then what stands in its way."""
        sections = {
            "orders": self._of_order,
            "pins": self._of_problem_pin,
            "products": self._of_product,
            "materials": self._of_material,
            "machines": self._of_machine,
            "people": self._of_person,
            "transports": self._of_transport,
            "resources": self._of_resource,
            "now": self._of_replan,
            "frozen_until": self._of_replan,
        }
        return [
            describe(each)
            for section, describe in sections.items()
            for each in sorted(inputs, key=lambda each: each.at)
            if each.path.partition("[")[0] == section
        ]

    def instant(self, time: int) -> str:
        return instant_text(time, self._instance.time_unit, self._instance.start)

    def _of_order(self, each: Input) -> ConflictInput:
        if (materials := self._compiled.materials) and materials.lots[each.at[0]].planned:
            return self._of_planned_order(materials.lots[each.at[0]])
        order, lowered = self._problem.orders[each.at[0]], self._instance.orders[each.at[0]]
        named = ConflictInput(field=each.path, order=order.id, product=order.product)
        match each.kind:
            case InputKind.DEADLINE:
                text = f"must be ready by {self._given(order, 'deadline', named)}"
            case InputKind.RELEASE:
                text = f"cannot start before {self._given(order, 'release', named)}"
            case InputKind.SHIPMENT:
                text = f"is ready only with the rest of shipment {quote(order.shipment)}"
            case InputKind.AFTER:
                text = f"cannot start until its component {quote(order.after[each.at[1]].order)} is ready"
            case InputKind.ORDER_BATCHING:
                text = _batching(order.batching, each.name)
            case InputKind.PIN:
                text = self._pin(order.pins[each.at[1]], each.name, lowered, named)
            case _:
                text = f"is for {order.quantity:,} of product {quote(order.product)}"
                if lowered.product.yield_ != 1:
                    text += f", and starts {lowered.quantity:,} to allow for scrap"
        named.message = f"Order {quote(order.id)} {text}."
        return named

    def _of_planned_order(self, lot: Lot) -> ConflictInput:
        """Returns a message at the path of the demand or the listed order that the lot first serves, in the end."""
        served: Lot | SalesLine = lot
        while isinstance(served, Lot) and served.planned and served in self._first_takers:
            served = self._first_takers[served]
        place, order = served.place, lot.order
        message = f"Planned order {quote(order.id)} starts {order.quantity:,} of product {quote(lot.item.id)}"
        if served is not lot:
            message += f", for {'order' if isinstance(served, Lot) else 'demand'} {quote(place.id)}"
        return ConflictInput(field=place.path(), order=order.id, product=lot.item.id, message=f"{message}.")

    @cached_property
    def _first_takers(self) -> dict[Lot, Lot | SalesLine]:
        needs = self._compiled.materials.requirements if self._compiled.materials else []
        return {supply.lot: need.taker for need in reversed(needs) for supply in need.supplies if supply.lot}

    def _of_problem_pin(self, each: Input) -> ConflictInput:
        pin = self._problem.pins[each.at[0]]
        batch_ids = self._compiled.replan.batch_ids if self._compiled.replan else []
        order = next(order for order, ids in zip(self._instance.orders, batch_ids, strict=True) if pin.batch in ids)
        named = ConflictInput(field=each.path, order=order.id, product=order.product.id)
        named.message = f"Order {quote(order.id)} {self._pin(pin, each.name, order, named)}."
        return named

    def _pin(self, pin: Pin, name: str, order: Order, named: ConflictInput) -> str:
        text = f"has batch {quote(pin.batch)} pinned to"
        if name == "size":
            return f"{text} a size of {pin.size:,}"
        named.operation = pin.operation or order.product.operations[0].id
        named.machine = pin.machine
        if name == "machine":
            return f"{text} machine {quote(pin.machine)} for operation {quote(named.operation)}"
        return f"{text} start operation {quote(named.operation)} at {self._given(pin, 'start', named)}"

    def _of_product(self, each: Input) -> ConflictInput:
        product = self._problem.products[each.at[0]]
        named = ConflictInput(field=each.path, product=product.id)
        if each.kind is InputKind.PRODUCT_BATCHING:
            named.message = f"An order of product {quote(product.id)} {_batching(product.batching, each.name)}."
            return named
        if each.kind is InputKind.BILL:
            entry = product.inputs[each.at[1]]
            text = f"needs {entry.quantity:,.12g} of product {quote(entry.item)} for each part"
            named.message = f"Product {quote(product.id)} {text}: {self._pegs(product.id, entry.item)}."
            return named
        operation = product.operations[each.at[1]]
        modes = [operation.modes[each.at[2]]] if each.at[2:] else operation.modes
        named.operation, named.machine = operation.id, modes[0].machine if len(modes) == 1 else ""
        where = f"operation {quote(operation.id)}" + (f" on machine {quote(named.machine)}" if named.machine else "")
        if len(modes) == 1 and modes[0].work_centre:
            where += f" in work centre {quote(modes[0].work_centre)}"
        match each.kind:
            case InputKind.SETUP_STAFF:
                text = self._staff(modes[0].setup_staff[each.at[3]], f"to set up {where}")
            case InputKind.RUN_STAFF:
                text = self._staff(modes[0].run_staff[each.at[3]], f"to tend {where}")
            case InputKind.MINOR_SETUP:
                text = f"needs a minor setup of {self._time(modes[0].minor_setup_time)} for {where}"
            case InputKind.MIN_WAIT:
                text = f"must wait at least {self._time(operation.min_wait)} after {where}"
            case InputKind.MAX_WAIT:
                text = f"may wait at most {self._time(operation.max_wait)} after {where}, the move included"
            case _:
                text = f"cannot pause during {where}"
        named.message = f"Product {quote(product.id)} {text}."
        return named

    def _pegs(self, product: str, item: str) -> str:
        """Returns which parts of the item netting has given to the conflict's orders of the product."""
        orders, pegs = self._conflict.orders, []
        for order in (order for order in orders if order.product.id == product):
            for link in order.inputs:
                if not link.whole and (component := orders[link.component]).product.id == item:
                    first, last = link.skipped + 1, link.skipped + link.parts
                    parts = f"parts {first:,} to {last:,}" if first < last else f"part {first:,}"
                    pegs.append(f"order {quote(order.id)} takes {parts} of order {quote(component.id)}")
        return listing(pegs, shown=3)

    def _of_material(self, each: Input) -> ConflictInput:
        material = self._problem.materials[each.at[0]]
        named, name = ConflictInput(field=each.path, material=material.id), quote(material.id)
        if each.kind is InputKind.RECEIPT:
            receipt = material.receipts[each.at[1]]
            time = self._given(receipt, "time", named, group="arrival")
            named.message = f"Receipt {quote(receipt.id)} of material {name} arrives at {time}."
        else:
            time = self.instant(self._instance.now + milliseconds(material.lead_time, self._instance.time_unit))
            named.message = f"Material {name} has to be bought, and cannot be there before {time}."
        return named

    def _staff(self, entry: Staff, purpose: str) -> str:
        able = [quote(person.id) for person in self._problem.people if entry.skill in person.skills]
        who = f"{entry.count:,} people" if entry.count > 1 else "someone"
        share = f", at a share of {entry.share:.4g}" if 0 < entry.share < 1 else ""
        have = f"Only {listing(able, shown=5)} {'has' if len(able) == 1 else 'have'} that skill"
        return f"needs {who} with the skill {quote(entry.skill)} {purpose}{share}. {have}"

    def _of_person(self, each: Input) -> ConflictInput:
        person = self._problem.people[each.at[0]]
        if each.kind is InputKind.ABSENCE:
            text = f"is away {self._span(person.absences[each.at[1]])}"
        else:
            text = f"is on duty only in the shifts of calendar {quote(person.calendar)}"
        return ConflictInput(field=each.path, message=f"Person {quote(person.id)} {text}.")

    def _span(self, downtime: Downtime) -> str:
        end = self._given(downtime, "end") if downtime.WhichOneof("end_time") else "further notice"
        return f"from {self._given(downtime, 'start')} until {end}"

    def _of_machine(self, each: Input) -> ConflictInput:
        machine = self._problem.machines[each.at[0]]
        match each.kind:
            case InputKind.CALENDAR:
                text = f"works only in the shifts of calendar {quote(machine.calendar)}"
            case InputKind.DOWNTIME:
                text = f"is down {self._span(machine.downtimes[each.at[1]])}"
            case InputKind.MAX_LOAD:
                text = f"holds a load of at most {machine.max_load:,.12g}"
            case InputKind.BLOCKING:
                text = "is held by a batch until that can go straight to its next machine"
            case _ if machine.unlimited:
                text = "needs a setup for every run"
            case _:
                text = f"does one {'load' if machine.shared_loads else 'run'} at a time, after any setup that is due"
        return ConflictInput(field=each.path, machine=machine.id, message=f"Machine {quote(machine.id)} {text}.")

    def _of_transport(self, each: Input) -> ConflictInput:
        transport = self._problem.transports[each.at[0]]
        ends = {"the store": transport.from_machine, "dispatch": transport.to_machine}
        source, target = (
            "any machine" if end == "*" else f"machine {quote(end)}" if end else outside
            for outside, end in ends.items()
        )
        machine = next((end for end in reversed(ends.values()) if end not in ("", "*")), "")
        message = f"The move from {source} to {target} takes {self._time(transport.time)}."
        return ConflictInput(field=each.path, machine=machine, message=message)

    def _of_resource(self, each: Input) -> ConflictInput:
        resource = self._problem.resources[each.at[0]]
        message = f"Resource {quote(resource.id)} has a capacity of {resource.capacity:,}."
        return ConflictInput(field=each.path, resource=resource.id, message=message)

    def _of_replan(self, each: Input) -> ConflictInput:
        named = ConflictInput(field=each.path)
        time = self._given(self._problem, each.path, named)
        if each.kind is InputKind.NOW:
            named.message = f"Nothing new starts before {time}, and runs under way must end first."
        else:
            named.message = f"Batches with a run that begins before {time} are frozen, and keep their sizes."
        return named

    def _given(self, holder: Message, name: str, named: ConflictInput | None = None, group: str = "") -> str:
        """Returns the instant `name` or `name_at`. The input's path is made to end in the one that is set."""
        field = holder.WhichOneof(group or f"{name}_time") or name
        if named:
            named.field += field.removeprefix(name)
        if field == name:
            return self.instant(milliseconds(getattr(holder, name), self._instance.time_unit))
        return self.instant(between(self._problem.start, getattr(holder, field)))

    def _time(self, time: float) -> str:
        return time_text(milliseconds(time, self._instance.time_unit), self._instance.time_unit)


def _batching(batching: Message, name: str) -> str:
    value = getattr(batching, name)
    return _BATCHING[name].format(listing([str(size) for size in value], shown=12) if name == "sizes" else value)
