"""Reads a Solution that someone made or edited as a Schedule. The figures that it states about itself are ignored.

Reading is forgiving where the meaning is clear, and leaves broken rules to the checker.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise_models.check import BatchIds
from lotwise_models.check.staff import NO_SKILL, Assignment
from lotwise_models.compile import Compiled, InvalidProblem, compile_problem, unknown_fields
from lotwise_models.compile.assignments import read_assignments
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.compile.plans import PlanClock, both_nows, is_later, name_batches, plans_now
from lotwise_models.compile.promised import add_line, has_promised_lines, line_text, rename_promised
from lotwise_models.instance import OUTSIDE, Operation
from lotwise_models.limits import Limits
from lotwise_models.schedule import Batch, Schedule, Step
from lotwise_models.wording import listing, moment_text, quote

_PLAN = Place(None, "plan")

StepKey: TypeAlias = tuple[int, int, int]  # the order, the batch's place in it, and the stage


class ImportedPlan(NamedTuple):
    """A given plan as a schedule, with the ids of its batches and the warnings from reading it."""

    schedule: Schedule
    batch_ids: BatchIds
    warnings: list[Fault]
    staff: Mapping[StepKey, list[Assignment]]  # these two as far as the plan states them
    setup_ends: Mapping[StepKey, int]


def compile_with_plan(problem: Problem, plan: pb.Solution, limits: Limits) -> tuple[Compiled, ImportedPlan]:
    """Compiles a problem and reads a plan for it. A replan's past is accepted, unless the problem has its own."""
    problem, plan, added = _with_promised_lines(problem, plan)
    replan = _with_past_of(problem, plan)
    try:
        compiled = compile_problem(replan, limits)
        if (not replan.HasField("baseline") or has_promised_lines(plan)) and _has_own_planned_orders(compiled, plan):
            replan = _with_baseline(problem, plan)
            compiled = compile_problem(replan, limits)
    except InvalidProblem as refusal:
        raise InvalidProblem(refusal.faults if replan is problem else map(_as_in_plan, refusal.faults)) from None
    imported = _PlanReader(compiled, plan).read()
    imported.warnings.extend(added)
    if replan is not problem:
        instance = compiled.instance
        now = moment_text(instance.now, instance.time_unit, instance.start)
        text = f"What the plan had begun by {now} is taken as it stands, and is not checked."
        if not _has_past(plan):
            text = "The plan has other planned orders than netting gives afresh. They are kept, as in a replan."
        compiled.warnings[:] = [fault for fault in compiled.warnings if not fault.field.startswith("baseline")]
        imported.warnings.append(Fault(code="past_accepted", severity=SEVERITY_WARNING, field="plan.now", message=text))
    return compiled, imported


def _with_promised_lines(problem: Problem, plan: pb.Solution) -> tuple[Problem, pb.Solution, list[Fault]]:
    """Returns copies that agree on the lines which Promise has added to the plan, and a warning for each new one."""
    if not has_promised_lines(plan):
        return problem, plan, []
    problem, plan, warnings = deepcopy(problem), deepcopy(plan), []
    for entry in rename_promised(problem, plan):
        add_line(problem, plan, entry)
        text = f"The plan keeps a promise that the problem does not list. It is taken to have {line_text(entry)}."
        warnings.append(Fault(code="promise_not_listed", severity=SEVERITY_WARNING, field="plan", message=text))
    return problem, plan, warnings


def _with_past_of(problem: Problem, plan: pb.Solution) -> Problem:
    """Returns the problem with the plan as its baseline, if the plan has a past that the problem does not know."""
    own, now = both_nows(problem, plan)
    if not _has_past(plan) or (problem.HasField("baseline") and not is_later(now, own)):
        return problem
    replan = _with_baseline(problem, plan)
    if is_later(now, own):
        replan.now = plans_now(problem, plan)
    return replan


def _with_baseline(problem: Problem, plan: pb.Solution) -> Problem:
    replan = Problem()
    replan.CopyFrom(problem)
    replan.baseline.CopyFrom(plan)
    return replan


def _has_own_planned_orders(compiled: Compiled, plan: pb.Solution) -> bool:
    """Says whether the plan states other planned orders than netting makes afresh, as a replan at time 0 does."""
    stated = [(each.product, each.order, each.quantity) for each in plan.orders if each.planned and each.quantity]
    lots = [lot.order for lot in (compiled.materials.lots if compiled.materials else ()) if lot.planned]
    netted = [(order.product.id, order.id, order.good_parts) for order in lots]
    if has_promised_lines(plan):  # its new orders need not come last, and a product's orders give their parts in turn
        return sorted(stated, key=itemgetter(0)) != sorted(netted, key=itemgetter(0))
    return bool(stated) and {each[1:] for each in stated} != {each[1:] for each in netted}


def _has_past(plan: pb.Solution) -> bool:
    steps = (step for order in plan.orders for batch in order.batches for step in batch.steps)
    return 0 < plan.now < math.inf or (not plan.now and any(step.begun and step.start <= 0 for step in steps))


def _as_in_plan(fault: Fault) -> Fault:
    if fault.field.startswith("baseline"):
        fault.field = fault.field.replace("baseline", "plan", 1)
    return fault


def read_plan(compiled: Compiled, plan: pb.Solution) -> Schedule:
    """Returns a plan's schedule alone. An order that the plan leaves out has no batches.

    Raises InvalidProblem, with paths under "plan", if it cannot be read.
    """
    return _PlanReader(compiled, plan).read().schedule


class _PlanReader:
    def __init__(self, compiled: Compiled, plan: pb.Solution) -> None:
        self._instance, self._plan, self._faults = compiled.instance, plan, Faults()
        self._known_ids = compiled.replan.batch_ids if compiled.replan else []
        self._machine_ids = [machine.id for machine in compiled.instance.machines]
        self._clock = PlanClock(compiled.problem, compiled.instance, plan, _PLAN, self._faults)
        self._time = self._clock.time
        self._people = Ids("person", (person.id for person in compiled.instance.workforce.people), self._faults)
        self._skills = Ids("skill", compiled.instance.workforce.skills, self._faults)
        self._staff: dict[StepKey, list[Assignment]] = {}
        self._setup_ends: dict[StepKey, int] = {}

    def read(self) -> ImportedPlan:
        faults, orders = self._faults, self._instance.orders
        faults.errors += unknown_fields(self._plan, _PLAN.field)
        if not (self._plan.orders or self._plan.demands):
            faults.error("missing", _PLAN, "orders", "The plan holds no schedule. Give a solution that has orders.")
        ids = Ids("order", (order.id for order in orders if not order.is_delivery), faults)
        entries: dict[int, tuple[pb.OrderPlan, Place]] = {}
        schedule: list[tuple[Batch, ...]] = [()] * len(orders)
        for number, entry in enumerate(self._plan.orders):
            place = Place(_PLAN, "orders", number, "order", entry.order)
            position = ids.find(entry.order, place._replace(id=""), "order")
            if position in entries:
                faults.error("repeated", place, "order", "the plan lists it twice. Put its batches in one entry.")
            elif position != MISSING:
                entries[position] = entry, place
                schedule[position] = self._read_batches(position, entry, place)
        faults.raise_errors()
        batch_ids: list[list[str]] = [[order.id] * order.is_delivery for order in orders]
        new_places: dict[tuple[int, int], int] = {}
        for position, names in zip(entries, name_batches(list(entries.values()), faults), strict=True):
            listed = self._in_known_places(position, names)
            batch_ids[position] = [names[number] for number in listed]
            schedule[position] = tuple(schedule[position][number] for number in listed)
            new_places |= {(position, number): place for place, number in enumerate(listed)}
        staff = {(key[0], new_places[key[:2]], key[2]): own for key, own in self._staff.items()}
        setup_ends = {(key[0], new_places[key[:2]], key[2]): end for key, end in self._setup_ends.items()}
        return ImportedPlan(tuple(schedule), batch_ids, faults.warnings(), staff, setup_ends)

    def _in_known_places(self, position: int, names: list[str]) -> list[int]:
        """Returns the sequence in which to list an order's batches, so that those a replan knows keep their places."""
        known = self._known_ids[position] if self._known_ids else []
        numbers = {name: number for number, name in enumerate(names)}
        placed = {place: numbers[name] for place, name in enumerate(known[: len(names)]) if name in numbers}
        others = iter(sorted(set(numbers.values()) - set(placed.values())))
        return [placed[place] if place in placed else next(others) for place in range(len(names))]

    def _read_batches(self, position: int, entry: pb.OrderPlan, holder: Place) -> tuple[Batch, ...]:
        order, batches = self._instance.orders[position], []
        for number, batch in enumerate(entry.batches):
            place = Place(holder, "batches", number, "batch", batch.id)
            if batch.size < 0:
                self._faults.error("negative", place, "size", f"size is {batch.size}. It must be at least 1.")
            errors = len(self._faults.errors)
            route = self._match_route(order.product.operations, batch, place)
            steps = [self._read_step(*found, (position, number, stage)) for stage, found in enumerate(route)]
            start, end = self._time(batch.start, place, "start"), self._time(batch.end, place, "end")
            if not batch.end and len(self._faults.errors) == errors:
                machine = order.product.operations[-1].modes[steps[-1].mode].machine
                end = steps[-1].leave + self._instance.move(machine, OUTSIDE).time
                self._faults.warn("filled_in", place, "end", "end is not given, so it is the arrival at dispatch.")
            batches.append(Batch(batch.size, start, end, tuple(steps)))
        return tuple(batches)

    def _match_route(
        self, route: Sequence[Operation], batch: pb.Batch, holder: Place
    ) -> list[tuple[Operation, pb.Step, Place]]:
        """Returns the steps in the order of the route.

        They are found by their operation or, with none, by their place.
        """
        stages = {operation.id: stage for stage, operation in enumerate(route)}
        found: dict[int, tuple[Operation, pb.Step, Place]] = {}
        errors = len(self._faults.errors)
        for number, step in enumerate(batch.steps):
            name = step.operation or (route[number].id if len(batch.steps) == len(route) else "")
            place = Place(holder, "steps", number, "operation", name)
            if name not in stages:
                Ids("operation", stages, self._faults).find(name, place._replace(id=""), "operation")
            elif stages[name] in found:
                self._faults.error("repeated", place, "operation", "the batch has two steps for it. Remove one.")
            else:
                found[stages[name]] = route[stages[name]], step, place
        if len(found) < len(route) and len(self._faults.errors) == errors:
            missing = listing([quote(name) for name, stage in stages.items() if stage not in found])
            self._faults.error("missing", holder, "steps", f"it has no step for {missing}. Give one per operation.")
        return [found[stage] for stage in sorted(found)]

    def _read_step(self, operation: Operation, step: pb.Step, place: Place, key: StepKey) -> Step:
        if step.staff:
            self._staff[key] = list(self._read_staff(step, place))
        if step.HasField("setup_end"):
            self._setup_ends[key] = self._time(step.setup_end, place, "setup_end")
        end = self._time(step.end, place, "end")
        if step.end and not step.leave:
            self._faults.warn("filled_in", place, "leave", "leave is not given, so it is the run's end.")
        return Step(
            mode=self._find_mode(operation, step.machine, place),
            setup_start=self._time(step.setup_start, place, "setup_start"),
            start=self._time(step.start, place, "start"),
            end=end,
            leave=self._time(step.leave, place, "leave") if step.leave else end,
        )

    def _read_staff(self, step: pb.Step, holder: Place) -> Iterator[Assignment]:
        """Yields who serves a step from `now` on. The past is not judged, and may name people who have left."""
        present = self._instance.present
        for number, each in enumerate(read_assignments(step, holder, self._clock, self._faults)):
            if not present or each.end > present.now:
                place = Place(holder, "staff", number)
                person = self._people.find(each.person, place, "person")
                skill = self._skills.find(each.skill, place, "skill") if each.skill else NO_SKILL
                yield Assignment(each.start, each.end, person, skill, each.share)

    def _find_mode(self, operation: Operation, machine: str, place: Place) -> int:
        machines = [self._machine_ids[mode.machine] for mode in operation.modes]
        if machine in machines:
            return machines.index(machine)
        if machine or len(machines) > 1:
            fact = f"machine {quote(machine)} has no mode for it" if machine else "machine is empty"
            text = f"{fact}. Use {listing([quote(name) for name in machines], separator=' or ')}."
            self._faults.error("unknown_reference", place, "machine", text)
        return 0
