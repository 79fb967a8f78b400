"""Lowers the machines, their work centres and changeovers, the transports and the resources."""

from collections.abc import Sequence

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.calendars import Calendars
from lotwise_models.compile.faults import Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import ANY, NO_FAMILY, OUTSIDE, Machine, Move, Need, Resource, Setup
from lotwise_models.wording import quote


class Shop:
    """The lowered machines, transports and resources of a problem. It also numbers the families as they are met."""

    def __init__(self, problem: pb.Problem, reader: Reader, calendars: Calendars) -> None:
        self._reader, self._faults, self._calendars = reader, reader.faults, calendars
        self.machine_ids = Ids("machine", (machine.id for machine in problem.machines), reader.faults)
        self._resource_ids = Ids("resource", (resource.id for resource in problem.resources), reader.faults)
        self.families: dict[str, int] = {}
        self.needed_resources: set[int] = set()
        self.resources = tuple(self._read_resource(*entry) for entry in enumerate(problem.resources))
        self.machines = tuple(self._read_machine(*entry) for entry in enumerate(problem.machines))
        self.speeds = [
            reader.number(machine.speed, Place(None, "machines", position, "machine", machine.id), "speed") or 1.0
            for position, machine in enumerate(problem.machines)
        ]
        self._centres: dict[str, list[int]] = {}
        for position, machine in enumerate(problem.machines):
            if machine.work_centre:
                self._centres.setdefault(machine.work_centre, []).append(position)
        self._centre_ids = Ids("work centre", self._centres, reader.faults)
        self.transports = self._read_transports(problem.transports)

    def read_machines(self, mode: pb.Mode, place: Place) -> Sequence[int]:
        """Returns the machine that a mode names, or those of its work centre. It returns none after a fault."""
        machine, centre = mode.machine, mode.work_centre
        if machine and centre:
            text = f"it names a machine and the work centre {quote(centre)}. Remove one or the other."
            self._faults.error("excluded_combination", place, "work_centre", text)
        elif centre in self._centres:
            return self._centres[centre]
        elif centre:
            advice = self._centre_ids.advice(centre) if self._centres else "Set the work_centre of its machines."
            text = f"no machine is in the work centre {quote(centre)}. {advice}"
            self._faults.error("unknown_reference", place, "work_centre", text)
        elif machine in self._centres and machine not in self.machine_ids.positions:
            text = f"{quote(machine)} is a work centre, and no machine. Give it as work_centre."
            self._faults.error("unknown_reference", place, "machine", text)
        elif (position := self.machine_ids.find(machine, place, "machine")) != MISSING:
            return (position,)
        return ()

    def family(self, name: str) -> int:
        return self.families.setdefault(name, len(self.families))

    def read_family(self, name: str, place: Place, field: str) -> int:
        if len(name) > (longest := 2 * self._reader.limits.id_length + 1):  # room for "<product>/<operation>"
            text = f"{field} has {len(name):,} characters, and the limit is {longest:,}. Shorten it."
            self._faults.error("limit_exceeded", place, field, text)
        return self.family(name)

    def read_needs(self, needs: Sequence[pb.Need], holder: Place, field: str) -> tuple[Need, ...]:
        if not needs:
            return ()
        amounts: dict[int, int] = {}
        for position, need in enumerate(needs):
            place = Place(holder, field, position)
            resource = self._resource_ids.find(need.resource, place, "resource")
            if resource in amounts and resource != MISSING:
                text = f"{field} lists {quote(need.resource)} twice. List it once, with a count."
                self._faults.error("repeated", place, "resource", text)
            amounts[resource] = self._reader.count(need.count, place, "count") or 1
        self.needed_resources.update(amounts)
        return tuple(map(Need._make, amounts.items()))

    def _read_resource(self, position: int, resource: pb.Resource) -> Resource:
        place = Place(None, "resources", position, "resource", resource.id)
        self._resource_ids.declare(place, self._reader.limits.id_length)
        if resource.capacity < 1:
            text = f"capacity is {resource.capacity}. Say how many there are: at least 1."
            self._faults.error("out_of_range", place, "capacity", text)
        return Resource(resource.id, resource.capacity)

    def _read_machine(self, position: int, machine: pb.Machine) -> Machine:
        place = Place(None, "machines", position, "machine", machine.id)
        self.machine_ids.declare(place, self._reader.limits.id_length)
        excluded = [field for field in ("shared_loads", "blocking", "changeovers") if getattr(machine, field)]
        if machine.unlimited and excluded:
            text = f"an unlimited machine cannot have {' or '.join(excluded)}. Remove one or the other."
            self._faults.error("excluded_combination", place, "unlimited", text)
        family = self.read_family(machine.initial_family, place, "initial_family") if machine.initial_family else None
        return Machine(
            id=machine.id,
            max_load=self._reader.space(machine.max_load, place, "max_load"),
            cost_rate=self._reader.rate(machine.cost_rate, place, "cost_rate"),
            setup_every_batch=machine.setup_every_batch or machine.unlimited,
            setup_needs_batch=machine.setup_needs_batch,
            initial_family=NO_FAMILY if family is None or machine.unlimited else family,
            changeovers=self._read_changeovers(machine.changeovers, place),
            shared_loads=machine.shared_loads,
            blocking=machine.blocking,
            unlimited=machine.unlimited,
            open_time=self._calendars.open_time(machine, place),
        )

    def _read_changeovers(self, changeovers: Sequence[pb.Changeover], machine: Place) -> dict[tuple[int, int], Setup]:
        table: dict[tuple[int, int], Setup] = {}
        for position, changeover in enumerate(changeovers):
            place = Place(machine, "changeovers", position)
            before, after = changeover.from_family, changeover.to_family
            pair = self._read_side(before, place, "from_family"), self._read_side(after, place, "to_family")
            if pair in table and MISSING not in pair:
                text = f"the changeover from {quote(before)} to {quote(after)} is listed twice. Remove one."
                self._faults.error("repeated", place, "", text)
            table[pair] = Setup(
                self._reader.duration(changeover.time, place, "time"),
                self._reader.money(changeover.cost, place, "cost"),
            )
        return table

    def _read_side(self, family: str, place: Place, field: str) -> int:
        if not family:
            self._faults.error("missing", place, field, f'a changeover\'s {field} is empty. Name a family, or "*".')
            return MISSING
        return ANY if family == "*" else self.read_family(family, place, field)

    def _read_transports(self, transports: Sequence[pb.Transport]) -> dict[tuple[int, int], Move]:
        table: dict[tuple[int, int], Move] = {}
        for position, transport in enumerate(transports):
            source, target = transport.from_machine, transport.to_machine
            place = Place(None, "transports", position, "transport", f"{source or 'store'} to {target or 'dispatch'}")
            pair = self._read_end(source, place, "from_machine"), self._read_end(target, place, "to_machine")
            if pair in table and MISSING not in pair:
                self._faults.error("repeated", place, "", "this move is listed twice. Remove one.")
            table[pair] = move = Move(
                self._reader.duration(transport.time, place, "time"),
                self._reader.money(transport.cost, place, "cost"),
                self.read_needs(transport.needs, place, "needs"),
            )
            if source == target != "*":
                reason = "staying on one machine is no move" if source else 'no batch skips the shop ("*" is a machine)'
                self._faults.no_effect(place, "", reason)
            elif move.needs and not move.time:
                self._faults.no_effect(place, "needs", "the move takes no time")
        return table

    def _read_end(self, name: str, place: Place, field: str) -> int:
        return OUTSIDE if not name else ANY if name == "*" else self.machine_ids.find(name, place, field)
