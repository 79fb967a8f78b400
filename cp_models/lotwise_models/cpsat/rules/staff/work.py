"""Times staffed setups and runs: each pauses by an open time of its own, and the machine may wait between them.

What a load needs depends on its members, so it chooses among the crews that they can add up to.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar

from lotwise_models.cpsat.backend.model import Model
from lotwise_models.cpsat.rules.calendars import closed_between
from lotwise_models.cpsat.variables import RunVars, ShopModel, StepVars
from lotwise_models.instance import Instance, Mode
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Staff, staff_of_load


class WorkKind(NamedTuple):
    """A `WorkKind` is all that the people need to know of a setup or a run, besides its times."""

    place: Hashable  # no two setups or runs with the same place overlap: its machine or, if that is unlimited, its run
    staff: tuple[Staff, ...]
    open_time: OpenTime


class WorkVars(NamedTuple):
    """`WorkVars` is an optional setup or run that needs people. Its interval includes its pauses."""

    kind: WorkKind
    present: IntVar
    start: IntVar
    end: IntVar
    interval: IntervalVar


class _Crew(NamedTuple):
    """A `_Crew` is the staff that a run needs, for its setup and for the run itself."""

    setup: tuple[Staff, ...]
    run: tuple[Staff, ...]

    @staticmethod
    def of(*modes: Mode) -> "_Crew":
        return _Crew(staff_of_load(mode.setup_staff for mode in modes), staff_of_load(mode.run_staff for mode in modes))

    def with_crew(self, other: "_Crew") -> "_Crew":
        return _Crew(*map(staff_of_load, zip(self, other, strict=True)))

    @property
    def figures(self) -> list[Hashable]:
        """Returns each count and each share, with what it is for."""
        return [
            (purpose, entry.skill, field, getattr(entry, field))
            for purpose, staff in enumerate(self)
            for entry in staff
            for field in ("people", "share")
        ]


def machines_with_staffed_loads(instance: Instance) -> set[int]:
    modes = (mode for order in instance.orders for operation in order.product.operations for mode in operation.modes)
    return {mode.machine for mode in modes if mode.staffed and instance.machines[mode.machine].shared_loads}


def add_work(shop: ShopModel) -> list[WorkVars]:
    """Sets the pauses and waits of the steps that may lead a staffed run, and returns the work that needs people."""
    work: list[WorkVars] = []
    for step in shop.steps_outside_fixed_loads():
        runs = [run for run in step.runs if shop.may_be_staffed(run.leader)]
        if ways := [_Way(run, crew, chosen) for run in runs for crew, chosen in _crews(shop.model, run).items()]:
            work += [*_add_setups(shop, step, ways), *_add_runs(shop, step, ways)]
    return work


class _Way(NamedTuple):
    """A `_Way` is a run with one of the crews that it may need."""

    run: RunVars
    crew: _Crew
    chosen: IntVar

    def kind(self, instance: Instance, staff: tuple[Staff, ...]) -> WorkKind:
        machine = self.run.mode.machine
        place = self.run if instance.machines[machine].unlimited else machine
        return WorkKind(place, staff, instance.open_time(machine, staff))


def _crews(model: Model, run: RunVars) -> dict[_Crew, IntVar]:
    """Returns the crews that a run may need, each with the literal that it needs exactly this one."""
    least = _Crew.of(*(option.mode for inside, option in run.members if inside is run.present or inside is model.true))
    members = [(inside, _Crew.of(option.mode)) for inside, option in run.members]
    members = [(inside, own) for inside, own in members if least.with_crew(own) != least]
    possible = {least: None}
    for own in dict.fromkeys(own for _, own in members):
        model.poll(len(possible))
        possible |= {crew.with_crew(own): None for crew in possible}
    crews = dict(zip(possible, model.choice(len(possible), run.present), strict=True))
    for inside, own in members:
        model.poll(len(crews))
        model.add_bool_or([~inside, *(chosen for crew, chosen in crews.items() if crew.with_crew(own) == crew)])
    for crew, chosen in crews.items():
        for figure in (figure for figure in crew.figures if figure not in least.figures):
            model.add_bool_or([~chosen, *(inside for inside, own in members if figure in own.figures)])
    return crews


def _add_runs(shop: ShopModel, step: StepVars, ways: list[_Way]) -> Iterator[WorkVars]:
    model, by_open_time = shop.model, defaultdict(list)
    for way in ways:
        kind = way.kind(shop.restriction.instance, way.crew.run)
        by_open_time[kind.open_time].append(way.chosen)
        if kind.staff:
            least = way.run.run_time if way.chosen is way.run.present else 0
            interval = model.interval(step.start, step.end, way.chosen, least)
            yield WorkVars(kind, way.chosen, step.start, step.end, interval)
    for open_time, literals in by_open_time.items():
        step.run_pause += closed_between(shop, open_time, step.start, step.end, model.any_of(literals), ending=True)
    for run in dict.fromkeys(way.run for way in ways):
        for inside, option in run.members:
            if option.mode.uninterruptible:
                model.require(step.run_pause == 0, inside)


def _add_setups(shop: ShopModel, step: StepVars, ways: list[_Way]) -> Iterator[WorkVars]:
    model, by_open_time = shop.model, defaultdict(list)
    if not (ways := [way for way in ways if model.constant(way.run.setup_time) != 0]):
        return
    end = model.integer(model.range_of(step.setup_start)[0], model.range_of(step.start)[1])
    for way in ways:
        kind, sets_up = way.kind(shop.restriction.instance, way.crew.setup), model.boolean()
        model.add_implication(sets_up, way.chosen)
        model.require(way.run.setup_time >= 1, sets_up)
        model.require(way.run.setup_time == 0, way.chosen, ~sets_up)
        if not any(way.crew):  # a load with no staffed member does not wait
            step.setup_pause += closed_between(shop, kind.open_time, step.setup_start, end, sets_up, ending=False)
            continue
        by_open_time[kind.open_time].append(sets_up)
        if kind.staff:
            least = way.run.setup_time if way.chosen is way.run.present else 0
            yield WorkVars(kind, sets_up, step.setup_start, end, model.interval(step.setup_start, end, sets_up, least))
    for open_time, literals in by_open_time.items():
        step.setup_pause += closed_between(shop, open_time, step.setup_start, end, model.any_of(literals), ending=True)
    step.wait = step.start - end
    model.add(step.wait >= 0)
    model.require(step.wait == 0, *(~sets_up for literals in by_open_time.values() for sets_up in literals))
