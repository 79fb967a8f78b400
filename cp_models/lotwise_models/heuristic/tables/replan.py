"""Fills the fields of a `SearchState` that hold a replan's facts, pins and baseline."""

import numpy as np

from lotwise_models.check.baseline import WAIT_SLIP
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.tables.slots import first_modes
from lotwise_models.instance import NO_MODE, OUTSIDE, BatchPin, Instance, Objective, Order, Present
from lotwise_models.presolve.past import is_finished, sunk_cost
from lotwise_models.schedule import Batch, Step


def add_present(tables: Tables, instance: Instance, *, whole_baseline: bool) -> None:
    """Adds a replan. Without `whole_baseline` only frozen runs get their baseline, so the rest stay plain steps."""
    if instance.present:
        _Writer(tables, instance, instance.present).write(whole_baseline)


class _Writer:
    def __init__(self, tables: Tables, instance: Instance, present: Present) -> None:
        self.tables, self.instance, self.present = tables, instance, present
        self.past: list[tuple[int, int, int]] = []  # the machine, position and step of each fact
        self.baseline: dict[int, tuple[int, ...]] = {}  # by step: its mode, setup start, start and end

    def write(self, whole_baseline: bool) -> None:
        tables, present = self.tables, self.present
        for number, order in enumerate(self.instance.orders):
            self.add_order(number, order, order.baseline if whole_baseline else ())
        self.add_past()
        self.write_baseline()
        for name, column in zip(("resource", "amount", "start", "end"), zip(*present.holds, strict=True), strict=False):
            tables[f"past_hold_{name}"] = column
        tables.update(
            replanning=1,
            now=present.now,
            free_from=[*(state.free_from for state in present.machines), 0],
            past_holds=len(present.holds),
            sunk_cost=sunk_cost(self.instance) if self.instance.objective is Objective.TOTAL_COST else 0.0,
            change_penalty=present.change_penalty,
            switch_slip=present.switch_slip,
            wait_slip=WAIT_SLIP,
        )

    def add_order(self, number: int, order: Order, baseline: tuple[Batch, ...]) -> None:
        tables, route = self.tables, order.product.operations
        slots = range(*tables["batch_first"][number : number + 2])
        for slot, planned in zip(slots, baseline, strict=False):
            tables["baseline_size"][slot] = planned.size
            dispatch = Step(0, *[planned.end] * 4)
            for step, planned_step in enumerate((*planned.steps, dispatch), start=int(tables["first_step"][slot])):
                self.add_baseline_step(step, planned_step)
        for slot, pin in zip(slots, order.pins, strict=False):
            self.add_pin(order, slot, pin)
        if order.sizing.one_machine:
            self.spread_pinned_machines(slots, len(route))
        for component in order.components:
            starts = (pin.departures[0] for pin in order.pins if pin.begun)
            tables["taken_at"][component] = min([tables["taken_at"][component], *starts])
        priced = baseline if self.present.change_penalty else ()
        tables["pinned_count"][number], tables["baseline_count"][number] = len(order.pins), min(len(priced), len(slots))
        tables["fixed_places"][number] = max(len(order.pins), len(priced))
        tables["open_runs"][number] = sum(len(route) - len(order.pin(place).facts) for place in range(len(priced)))
        tables["may_revert"][number] = 0 < len(priced) <= len(slots) and _fits_baseline(order)
        tables["finished"][number] = is_finished(order)

    def spread_pinned_machines(self, slots: range, stages: int) -> None:
        """Pins all of an order's steps at an operation to the machine to which one of them is pinned."""
        steps = self.tables["first_step"][slots][:, None] + np.arange(stages)
        own = self.tables["pin_mode"][steps]
        self.tables["pin_mode"][steps] = np.where(own == NONE, own.max(axis=0), own)

    def add_baseline_step(self, step: int, planned: Step) -> None:
        if planned.mode != NO_MODE:
            self.baseline[step] = planned[:4]

    def write_baseline(self) -> None:
        tables, steps = self.tables, np.array(list(self.baseline), np.int64)
        columns = np.array(list(self.baseline.values()), np.int64).reshape(-1, 4).T
        for name, column in zip(
            ("baseline_mode", "baseline_setup", "baseline_start", "baseline_end"), columns, strict=True
        ):
            tables[name][steps] = column
        tables["baseline_mode"][steps] += first_modes(tables)[steps]
        tables["replan_bound"][steps] = 1

    def add_pin(self, order: Order, slot: int, pin: BatchPin) -> None:
        tables, route, done = self.tables, order.product.operations, len(pin.facts)
        first = int(tables["first_step"][slot])
        tables["held_size"][slot], tables["begun"][slot], tables["facts"][slot] = pin.size or 0, pin.begun, done
        tables["left_at"][first : first + len(pin.departures)] = pin.departures
        tables["replan_bound"][first + done] |= pin.begun
        for step, own in enumerate(pin.steps, start=first):
            if own.mode is not None:
                tables["pin_mode"][step] = tables["mode_first"][tables["step_operation"][step]] + own.mode
            if own.start is not None:
                tables["pin_start"][step], tables["replan_bound"][step] = own.start, 1
            if own.frozen:
                tables["frozen"][step] = 1
                self.add_baseline_step(step, own.frozen)
        for step, (operation, fact) in enumerate(zip(route, pin.facts, strict=False), start=first):
            self.add_baseline_step(step, Step(*fact[:4], fact.end))
            self.past.append((operation.modes[fact.mode].machine, fact.position, step))
        if done and (max_wait := route[done - 1].max_wait) is not None:
            tables["wait_until"][first + done] = pin.facts[-1].end + max_wait
        if pin.is_dispatched(route):
            end = pin.departures[-1] + self.instance.move(self.past[-1][0], OUTSIDE).time
            self.add_baseline_step(first + done, Step(0, end, end, end, end))
            self.past.append((tables["machines"], 0, first + done))

    def add_past(self) -> None:
        """Lists the facts by machine and position. The last on each machine gets what the machine is set up for."""
        tables, past = self.tables, sorted(self.past)
        last = {number: tables["step_slots"] + 1 + 2 * number for number in range(tables["machines"])}
        last |= {machine: step for machine, _, step in past}
        for number, state in enumerate(self.present.machines):
            tables["family"][last[number]], tables["variant"][last[number]] = state.family, state.variant
        tables["past"], tables["past_steps"] = [step for _, _, step in past], len(past)
        tables["past_joined"] = [bool(at) and past[at - 1][:2] == fact[:2] for at, fact in enumerate(past)]
        tables["fact"][tables["past"]] = 1


def _fits_baseline(order: Order) -> bool:
    """Returns whether the baseline's batches hold the order's parts, on machines that can still do them."""
    pins = [order.pin(place) for place in range(len(order.baseline))]
    sizes = [pin.size or planned.size for pin, planned in zip(pins, order.baseline, strict=True)]
    steps = (
        step for pin, planned in zip(pins, order.baseline, strict=True) for step in planned.steps[len(pin.facts) :]
    )
    open_sizes = tuple(size for size, pin in zip(sizes, pins, strict=True) if not pin.begun)
    return (
        len(order.pins) <= len(sizes)
        and sum(sizes) == order.quantity
        and len(open_sizes) <= order.sizing.max_count
        and order.sizing.sizes in ((), open_sizes)
        and all(step.mode != NO_MODE for step in steps)
    )
