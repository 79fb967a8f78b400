"""Tells work centres from machines in Routing, and passes a centre's values on to its machines and their modes.

A name that is both a machine's and a centre's means the machine. Where Routing has both a column Machine and a column
Work centre, Machine counts if it is filled, and Work centre always means the centre. A centre with a lead time becomes
an unlimited machine.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout import people, shop
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.reading.lead_times import WorkingDays
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, did_you_mean, listing
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values.context import show


class _Centre(NamedTuple):
    row: Row
    values: dict[Column, Any]  # of the cells that are filled


class WorkCentres:
    """Make it before the builder is given any sheet, and call `apply` once it has them all."""

    def __init__(self, bindings: Sequence[Binding], builder: Builder, cells: CellReader, findings: Findings) -> None:
        self._builder, self._problem, self._cells, self._findings = builder, builder.problem, cells, findings
        self._slots = {slot.column: slot for binding in bindings for slot in binding.slots}
        self._listed: dict[str, _Centre] = {}
        for binding in (each for each in bindings if each.sheet is people.WORK_CENTRES):
            for row in binding.rows:
                self._list(binding, row)
        builder.centres.update(self._listed)
        if slot := self._slots.get(shop.MACHINE_CENTRE):
            builder.centres.update(filter(None, (cells.read(slot, row) for row in slot.rows)))
        if shop.ROUTED_CENTRE in self._slots:
            self._slots[shop.ROUTED_MACHINE].required = False
        self._members: defaultdict[str, list[pb.Machine]] = defaultdict(list)
        self._lead_times: dict[str, float] = {}
        self._strays: dict[str, None] = {}  # the machines that Routing names beside a centre that is not theirs

    def apply(self) -> None:
        if not self._builder.centres and shop.ROUTED_CENTRE not in self._slots:
            return
        self._add_outside_machines()
        self._pass_on_to_machines()
        machines = {machine.id: machine for machine in self._problem.machines}
        shared_names = set()
        for mode, path in self._modes():
            if (
                mode.machine in machines
                and not mode.work_centre
                and self._shares_name_with_centre(machines[mode.machine])
            ):
                shared_names.add(mode.machine)
            self._resolve(mode, path, machines)
            own = [machines[mode.machine]] if mode.machine in machines else self._members.get(mode.work_centre, [])
            if own and own[0].work_centre in self._listed:
                if lead_time := self._lead_times.get(own[0].work_centre):
                    if not mode.batch_time:
                        self._take(f"{path}.batch_time", self._listed[own[0].work_centre], people.LEAD_TIME)
                    mode.batch_time += lead_time
                self._staff(mode, path, own)
        if self._strays:
            text = "A machine's centre is that in the sheet Machines, so this column was not used for"
            names = listing(map(show, self._strays))
            self._findings.note(self._slots[shop.ROUTED_CENTRE].header_place, f"{text} {names}.")
        if shared_names:
            names = listing(map(show, sorted(shared_names)))
            advice = "For the whole centre, leave Machine empty and name it in a column Work centre."
            text = f"These name both a machine and a work centre, and were taken as the machine: {names}. {advice}"
            self._findings.note(self._slots[shop.ROUTED_MACHINE].header_place, text)

    def _list(self, binding: Binding, row: Row) -> None:
        values = self._cells.read_row(binding.slots, row)
        centre, name = _Centre(row, values), values.get(people.CENTRE)
        if name is None:
            self._findings.unread(binding.table.name)
        elif (first := self._listed.setdefault(name, centre)) is not centre:
            other = self._slots[people.CENTRE].place(first.row)
            self._fault("repeated", centre, people.CENTRE, f"{show(name)} is in {other} too. Keep one.")
        if values.get(people.EFFICIENCY) == 0:
            self._fault("out_of_range", centre, people.EFFICIENCY, "Efficiency must be above 0. Empty is 100%.")
        if values.get(people.ATTENDANCE, 0) > 1:
            advice = "For more than one person, give Run staff in Routing, such as Fitter x2."
            self._fault("out_of_range", centre, people.ATTENDANCE, f"Attendance is at most 100%. {advice}")

    def _fault(self, code: str, centre: _Centre, column: Column, message: str) -> None:
        self._findings.fault(code, self._slots[column].place(centre.row), message)

    def _take(self, path: str, centre: _Centre, column: Column) -> None:
        """Records that the field at this path has come from one of the centre's cells."""
        self._builder.places.add(path, [self._slots[column]], centre.row)

    def _add_outside_machines(self) -> None:
        machines = {machine.id: machine for machine in self._problem.machines}
        grouped = {machine.work_centre for machine in self._problem.machines}
        for name, centre in self._listed.items():
            if centre.values.get(people.LEAD_TIME) and name not in grouped:
                if name not in machines:
                    self._take(f"machines[{len(self._problem.machines)}]", centre, people.CENTRE)
                    machines[name] = self._problem.machines.add(id=name)
                machines[name].work_centre = machines[name].work_centre or name

    def _pass_on_to_machines(self) -> None:
        outside = []
        for position, machine in enumerate(self._problem.machines):
            if machine.work_centre:
                self._members[machine.work_centre].append(machine)
            if not (centre := self._listed.get(machine.work_centre)):
                continue
            if not machine.calendar and people.CENTRE_CALENDAR in centre.values:
                machine.calendar = centre.values[people.CENTRE_CALENDAR]
                self._take(f"machines[{position}].calendar", centre, people.CENTRE_CALENDAR)
            if (efficiency := centre.values.get(people.EFFICIENCY) or 1) != 1:
                speed = Fraction(repr(machine.speed or 1)) * Fraction(repr(efficiency))  # in decimal, as it is typed
                machine.speed = float(min(speed, Fraction(10**300)))
            if centre.values.get(people.LEAD_TIME):
                outside.append(machine)
                self._take(f"machines[{position}].unlimited", centre, people.LEAD_TIME)
        self._lower_lead_times(outside)
        if unlisted := self._listed and [show(name) for name in self._members if name not in self._listed]:
            text = f"These are not listed, so their machines get nothing from here: {listing(unlisted)}."
            self._findings.note(self._slots[people.CENTRE].table.name, text)

    def _lower_lead_times(self, outside: Sequence[pb.Machine]) -> None:
        days = WorkingDays(self._problem, outside)
        names = dict.fromkeys(machine.work_centre for machine in outside)
        for name in names:
            centre, machines = self._listed[name], self._members[name]
            if len({machine.calendar for machine in machines}) > 1:
                text = "The centre's machines have different calendars. To count its working days, give them one."
                self._fault("contradiction", centre, people.LEAD_TIME, text)
            calendar, day = days.like(machines[0].calendar)
            self._lead_times[name] = centre.values[people.LEAD_TIME] * day / self._cells.clock.time_unit
            for machine in machines:
                machine.calendar, machine.unlimited = calendar, True
        if names:
            text = f"These have a lead time, so each is taken as a machine with no limit: {listing(map(show, names))}."
            self._findings.note(self._slots[people.LEAD_TIME].header_place, text)
        if days.lost_extra_shifts:
            calendars = listing(map(show, days.lost_extra_shifts))
            text = f"A lead time counts only regular working days, so the extra shifts of {calendars} have no effect."
            self._findings.note(self._slots[people.LEAD_TIME].header_place, text)

    def _modes(self) -> Iterator[tuple[pb.Mode, str]]:
        for first, product in enumerate(self._problem.products):
            for second, operation in enumerate(product.operations):
                for third, mode in enumerate(operation.modes):
                    yield mode, f"products[{first}].operations[{second}].modes[{third}]"

    def _shares_name_with_centre(self, machine: pb.Machine) -> bool:
        """Says whether a centre has the machine's name, and other machines too."""
        return any(member.id != machine.id for member in self._members.get(machine.id, ()))

    def _resolve(self, mode: pb.Mode, path: str, machines: dict[str, pb.Machine]) -> None:
        """Leaves the mode with either a machine or a centre."""
        row, slot = self._builder.places.row_of(path), self._slots[shop.ROUTED_MACHINE]
        if not mode.machine:
            slot = self._slots.get(shop.ROUTED_CENTRE, slot)
            if not mode.work_centre and not slot.required and slot.index not in row.cells:
                place = self._slots[shop.ROUTED_MACHINE].place(row)
                self._findings.fault("missing", place, "Machine and Work centre are empty. Every row needs one.")
        elif mode.machine in machines:
            if mode.work_centre not in ("", machines[mode.machine].work_centre):
                self._strays[mode.machine] = None
            mode.work_centre = ""
        else:
            mode.machine, mode.work_centre = "", mode.machine
        if mode.work_centre:
            self._builder.places.add(f"{path}.work_centre", [slot], row)
        if mode.work_centre and mode.work_centre not in self._members:
            hint = did_you_mean(mode.work_centre, self._members) if self._findings.wants_hints else ""
            advice = "Name it in the column Work centre of Machines or, for outside work, give it a Lead time."
            text = f"The work centre {show(mode.work_centre)} has no machine.{hint} {advice}"
            self._findings.fault("unknown_reference", slot.place(row), text)

    def _staff(self, mode: pb.Mode, path: str, machines: Sequence[pb.Machine]) -> None:
        """Gives the mode its centre's staff, where its own cells are empty."""
        centre, row = self._listed[machines[0].work_centre], self._builder.places.row_of(path)
        values = centre.values
        run_skill = people.SKILL if people.SKILL in values else people.CENTRE if people.ATTENDANCE in values else None
        setup_skill = people.SETUP_SKILL if people.SETUP_SKILL in values else run_skill
        has_setups = mode.setup_time or mode.minor_setup_time or any(machine.changeovers for machine in machines)
        for column, skill, share in (
            (shop.RUN_STAFF, run_skill, values.get(people.ATTENDANCE, 1)),
            (shop.SETUP_STAFF, setup_skill, 1 if has_setups else 0),
        ):
            own = self._slots.get(column)
            if skill and share and not (own and own.index in row.cells):
                getattr(mode, column.field).add(skill=values[skill], share=share if share < 1 else 0)
                self._take(f"{path}.{column.field}", centre, skill)
