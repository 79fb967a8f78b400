"""Says why a repair could not put a run where its pin moves it.

The reasons are read from the nearest repair, in which all other work gives way. They prove nothing: with other sizes or
machines for the earlier operations, a search may yet meet the pin.
"""

from collections.abc import Iterator

from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise_models.check import Verdict, check
from lotwise_models.check.layout import Visit
from lotwise_models.compile import Compiled
from lotwise_models.heuristic.replan.moved_runs import moved_runs
from lotwise_models.heuristic.replan.repair import nearest_repair
from lotwise_models.instance import OUTSIDE, Mode
from lotwise_models.presolve.past import free_from
from lotwise_models.presolve.staff import staff_text
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.wording import moment_text, quote

PIN_OUT_OF_REACH = "pin_out_of_reach"


def refused_pins(compiled: Compiled) -> list[Fault]:
    """Returns a warning for each moved run that has a reason of its own or, if none has, for each moved run."""
    runs = [_Run(compiled, *each) for each in moved_runs(compiled.instance)]
    reasons = {run: reason for run in runs if (reason := run.barred())}
    if not reasons:
        schedule = nearest_repair(compiled.instance)
        nearest = check(compiled.instance, schedule, compiled.batch_ids(schedule)) if schedule else None
        reasons = {run: reason for run in runs if nearest and (reason := run.held_up(nearest))}
        reasons = reasons or {run: run.side_effect(nearest) for run in runs}
    return [run.warning(reason) for run, reason in reasons.items()]


class _Run:
    """One run that a pin moves. Its methods return a reason, or "" if they see none."""

    def __init__(self, compiled: Compiled, position: int, batch: int, stage: int) -> None:
        assert compiled.replan
        self._compiled, self._instance, self._ids = compiled, compiled.instance, compiled.replan.batch_ids[position]
        self._position, self._batch, self._stage = position, batch, stage
        order = self._order = compiled.instance.orders[position]
        pin, planned = order.pin(batch).step(stage), order.baseline[batch]
        self._operation, self._start = order.product_of(batch).operations[stage], pin.start
        self._size = order.pin(batch).size or planned.size
        self._mode: Mode = self._operation.modes[planned.steps[stage].mode if pin.mode is None else pin.mode]
        self._machine = compiled.instance.machines[self._mode.machine]

    def warning(self, reason: str) -> Fault:
        when = "" if self._start is None else f" at {self._time(self._start)}"
        run = f"Operation {quote(self._operation.id)} of batch {quote(self._ids[self._batch])}"
        message = f"{run} cannot start on {quote(self._machine.id)}{when}: {reason}."
        return Fault(
            code=PIN_OUT_OF_REACH, severity=SEVERITY_WARNING, field=next(self._fields(), "pins"), message=message
        )

    def barred(self) -> str:
        """Returns a reason that lies with the machine and its people alone."""
        instance, mode, start = self._instance, self._mode, self._start
        if not mode.fits(self._size):
            if not mode.max_size and self._order.sizing.one_machine:
                return "its order must stay on one machine, and that is another"
            return f"the machine has room for {mode.max_size:,} of its {self._size:,} parts"
        staffed, work = instance.open_time(mode.machine, mode.run_staff), self._operation.run_time(mode, self._size)
        people = staff_text(instance, mode.run_staff)
        if start is not None and not self._machine.open_time.is_open(start):
            return f"the machine is closed then{self._next('It opens at', self._machine.open_time, start)}"
        if start is not None and not staffed.is_open(start):
            return f"it needs {people}, and too few are on duty then{self._next('Enough are from', staffed, start)}"
        if staffed.finish(start or instance.now, work, instance.horizon) is None:
            lost = "the machine closes" if self._machine.open_time.closes_for_good is not None else "its people leave"
            return f"{lost} for good before it could end"
        if start is not None and start < (free := free_from(instance, mode.machine)):
            return f"a run that has begun holds the machine until {self._time(free)}"
        if start is not None and mode.uninterruptible and (closes := staffed.open_until(start)) < start + work:
            return f"it may not pause, and would not be done when work stops at {self._time(closes)}"
        return ""

    def held_up(self, nearest: Verdict) -> str:
        """Returns what the run waits for in the nearest repair."""
        visit = nearest.layout.trips[self._position][self._batch].visits[self._stage]
        if self._start is None or visit.start == self._start:
            return ""
        cause = self._own_work(nearest, self._start) or self._other_work(nearest, visit, self._start)
        return f"{cause}. The earliest start that was found is {self._time(visit.start)}"

    def side_effect(self, nearest: Verdict | None) -> str:
        """Returns what goes wrong with the other work, for a run that has no reason of its own."""
        if nearest and nearest.violations:
            broken = nearest.violations[0].message.removesuffix(".")
            return f"each repair that was tried breaks a rule. {broken}"
        rules = {
            "blocking machines": any(machine.blocking for machine in self._instance.machines),
            "longest waits": any(
                each.max_wait is not None for order in self._instance.orders for each in order.product.operations
            ),
            "batches that must stay together": any(order.sizing.keep_together for order in self._instance.orders),
        }
        names = " and ".join(name for name, applies in rules.items() if applies) or "closing times"
        return f"no way was found to shift the other work round it, given the plant's {names}"

    def _own_work(self, nearest: Verdict, start: int) -> str:
        instance, order, visits = self._instance, self._order, nearest.layout.trips[self._position][self._batch].visits
        leaves = start - instance.move(OUTSIDE, visits[0].mode.machine).time
        if not order.pin(self._batch).begun and (inputs := self._inputs(nearest, leaves)):
            return inputs
        if self._stage:
            before = visits[self._stage - 1]
            there = before.end + max(
                before.operation.min_wait, instance.move(before.mode.machine, self._mode.machine).time
            )
            if there > start:
                ends = (
                    f"operation {quote(before.operation.id)} comes first, and ends at {self._time(before.end)} at best"
                )
                return ends + (f", so that the batch is ready for it at {self._time(there)}" * (there > before.end))
        elif leaves < instance.now:
            return "the batch cannot be brought from the store by then"
        for place, trip in reversed(list(enumerate(nearest.layout.trips[self._position][: self._batch]))):
            ahead = trip.visits[self._stage]
            if (
                ahead.mode.machine == self._mode.machine
                and (ahead.start if self._machine.unlimited else ahead.end) > start
            ):
                return f"batch {quote(self._ids[place])} of its order goes first there, and is not done by then"
        return ""

    def _inputs(self, nearest: Verdict, leaves: int) -> str:
        instance, order, schedule = self._instance, self._order, nearest.layout.schedule
        own = enumerate(schedule[self._position][: self._batch + 1])
        started = sum(batch.size for place, batch in own if not order.pin(place).begun)
        waits = [
            (order.release, "its order is not released"),
            (order.material_for(started), "its material is not there"),
        ]
        parts = [
            (max(each.end for each in schedule[link.component]), link.component) for link in order.inputs if link.whole
        ]
        parts += [
            (each.arrival, each.component)
            for each in nearest.layout.handovers
            if each.assembly == self._position and each.batch <= self._batch
        ]
        waits += [
            (time, f"its components from order {quote(instance.orders[by].id)} are not made") for time, by in parts
        ]
        time, what = max(waits)
        return f"{what} before {self._time(time)}" if time > max(leaves, instance.now) else ""

    def _other_work(self, nearest: Verdict, visit: Visit, start: int) -> str:
        for run in nearest.layout.coming[self._mode.machine] if not self._machine.unlimited else ():
            other = run.first
            if other.start < visit.start and other.end > start:
                name = self._compiled.batch_ids(nearest.layout.schedule)[other.order][other.batch]
                return f"batch {quote(name)} cannot give way, and holds the machine until {self._time(other.end)}"
        if visit.setup_start < visit.start:
            return "the machine must be set up first, and that cannot be done by then"
        return "the people or the equipment that it needs are held by work that cannot give way"

    def _next(self, words: str, open_time: OpenTime, time: int) -> str:
        opens = open_time.next_open(time, self._instance.horizon)
        return ", and for good" if opens is None else f". {words} {self._time(opens)}"

    def _time(self, time: int) -> str:
        return moment_text(time, self._instance.time_unit, self._instance.start)

    def _fields(self) -> Iterator[str]:
        problem = self._compiled.problem
        holders = [("", problem.pins), *((f"orders[{n}].", order.pins) for n, order in enumerate(problem.orders))]
        for path, pins in holders:
            for number, pin in enumerate(pins):
                is_its = pin.batch == self._ids[self._batch] and pin.operation in ("", self._operation.id)
                if is_its and (pin.machine or pin.WhichOneof("start_time")):
                    yield f"{path}pins[{number}]"
