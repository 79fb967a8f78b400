"""Lowers the modes of an operation. One that names a work centre becomes a mode on each of its machines."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Place
from lotwise_models.compile.people import People
from lotwise_models.compile.reader import Reader
from lotwise_models.compile.shop import Shop
from lotwise_models.instance import NO_SETUP, Mode, Setup
from lotwise_models.primitives.inspection import Inspection
from lotwise_models.wording import quote

_LARGEST_BATCH = 2**31 - 1


class Intake(NamedTuple):
    """The intake is what one part of a batch brings to an operation, after the scrap of the operations before."""

    reach: Fraction | int  # the share of it that is expected to get there
    space: Fraction
    inspection: Inspection | None


def mode_place(holder: Place, position: int, mode: pb.Mode) -> Place:
    kind, name = ("work centre", mode.work_centre) if mode.work_centre else ("machine", mode.machine)
    return Place(holder, "modes", position, kind, name)


class Modes:
    """A reader of modes, which counts the copies that work centres make against a limit."""

    def __init__(self, reader: Reader, shop: Shop, people: People) -> None:
        self._reader, self._faults, self._shop, self._people = reader, reader.faults, shop, people
        self._copies = 0

    def read(self, operation: pb.Operation, holder: Place, intake: Intake) -> tuple[Mode, ...]:
        modes: list[Mode] = []
        named, seen = {message.machine for message in operation.modes}, set()
        for position, message in enumerate(operation.modes):
            place = mode_place(holder, position, message)
            machines = self._shop.read_machines(message, place)
            if machines and (place.kind, place.id) in seen:
                text = f"the operation lists this {place.kind} twice. Remove one."
                self._faults.error("repeated", place, place.kind.replace(" ", "_"), text)
            elif machines and message.work_centre:
                machines = self._machines_to_copy_to(machines, named, place)
            seen.add((place.kind, place.id))
            modes += self._read_mode(message, place, machines, intake)
        if not operation.modes:
            self._faults.error("missing", holder, "modes", "no machine can do it. Give it at least one mode.")
        return tuple(modes)

    def _machines_to_copy_to(self, centre: Sequence[int], named: set[str], place: Place) -> list[int]:
        machines = [machine for machine in centre if self._shop.machines[machine].id not in named]
        if not machines:
            self._faults.no_effect(place, "", "each machine of the centre has a mode of its own")
        self._copies += len(machines)
        if self._copies > (most := self._reader.limits.schedule_steps):
            text = f"the work centres' modes make more than {most:,} modes of machines. Leave out unordered products."
            self._faults.error("limit_exceeded", place, "work_centre", text)
            self._faults.raise_errors()
        return machines

    def _read_mode(self, mode: pb.Mode, place: Place, machines: Sequence[int], intake: Intake) -> Iterator[Mode]:
        reader, shop, (reach, unit_space, inspection) = self._reader, self._shop, intake
        setup_time = reader.duration(mode.setup_time, place, "setup_time")
        setup_needs = shop.read_needs(mode.setup_needs, place, "setup_needs")
        unit_times = self._read_unit_times(mode.unit_time, place, machines, reach)
        batch_time = reader.duration(mode.batch_time, place, "batch_time")
        setup = Setup(setup_time, reader.money(mode.setup_cost, place, "setup_cost"))
        unit_cost = reader.money(mode.unit_cost, place, "unit_cost") * reach
        run_needs = shop.read_needs(mode.run_needs, place, "run_needs")
        minor = (
            self._read_minor_setup(mode, place, machines) if mode.minor_setup_time or mode.minor_setup_cost else None
        )
        setup_staff = self._people.read_staff(mode.setup_staff, place, "setup_staff") if mode.setup_staff else ()
        run_staff = self._people.read_staff(mode.run_staff, place, "run_staff") if mode.run_staff else ()
        if (setup_needs or setup_staff) and not (setup_time or (minor and minor.time)):
            self._warn_of_timeless_setup(mode, place, machines)
        if not (all(unit_times.values()) or batch_time or (inspection and inspection.time(1))):
            text = "a run takes no time. Give a unit_time or a batch_time of at least a millisecond."
            self._faults.error("timeless_run", place, "", text)
        for machine in machines:
            max_load = shop.machines[machine].max_load
            yield Mode(
                machine=machine,
                unit_time=unit_times[shop.speeds[machine]],
                batch_time=batch_time,
                setup=setup,
                unit_cost=unit_cost,
                uninterruptible=mode.uninterruptible,
                setup_needs=setup_needs,
                run_needs=run_needs,
                max_size=None if max_load is None else parts_in(max_load, unit_space),
                minor_setup=NO_SETUP if minor is None or shop.machines[machine].setup_every_batch else minor,
                setup_staff=setup_staff,
                run_staff=run_staff,
                source=place.position or 0,
            )

    def _read_unit_times(
        self, value: float, place: Place, machines: Sequence[int], reach: Fraction | int
    ) -> dict[float, int]:
        """Returns the time for a part at each of the machines' speeds. A value at fault is reported once."""
        times: dict[float, int] = {}
        errors = len(self._faults.errors)
        for speed in [self._shop.speeds[machine] for machine in machines] or [1.0]:
            if speed not in times:
                readable = len(self._faults.errors) == errors
                times[speed] = self._reader.duration(value, place, "unit_time", speed, reach) if readable else 1
        return times

    def _read_minor_setup(self, mode: pb.Mode, place: Place, numbers: Sequence[int]) -> Setup:
        machines = [self._shop.machines[number] for number in numbers]
        field = "minor_setup_time" if mode.minor_setup_time else "minor_setup_cost"
        if oven := next((machine for machine in machines if machine.shared_loads), None):
            text = f"machine {quote(oven.id)} has shared_loads, so it cannot have a minor setup. Remove {field}."
            self._faults.error("excluded_combination", place, field, text)
        elif machines and all(machine.setup_every_batch for machine in machines):
            self._faults.no_effect(place, field, "every run on the machine has a whole setup")
        return Setup(
            self._reader.duration(mode.minor_setup_time, place, "minor_setup_time"),
            self._reader.money(mode.minor_setup_cost, place, "minor_setup_cost"),
        )

    def _warn_of_timeless_setup(self, mode: pb.Mode, place: Place, numbers: Sequence[int]) -> None:
        machines = [self._shop.machines[number] for number in numbers]
        if machines and not any(machine.changeovers or machine.shared_loads for machine in machines):
            for field in ("setup_needs", "setup_staff"):
                if getattr(mode, field):
                    self._faults.no_effect(place, field, "the setup takes no time")


def parts_in(max_load: Fraction, unit_space: Fraction) -> int:
    """Returns how many parts fit. It divides whole numbers, which is several times faster than dividing fractions."""
    parts = max_load.numerator * unit_space.denominator // (max_load.denominator * unit_space.numerator)
    return min(parts, _LARGEST_BATCH)
