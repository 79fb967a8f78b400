"""Finds what a pinned run waits for, and pulls that forward only as far as the pin needs, by a backward pass.

Steps are known by their slots in the kernel's tables. The move to dispatch counts as a batch's last step.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from lotwise_models.check.supply import Outputs
from lotwise_models.heuristic.kernel.state import FAR, NONE
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.tables.slots import step_slot
from lotwise_models.heuristic.tables.supply import inputs_in_turn
from lotwise_models.heuristic.worker import Sizes
from lotwise_models.instance import ALL, OUTSIDE, Instance, Mode, Operation
from lotwise_models.primitives.open_time import OpenTime


class Predecessors:
    """The precedence graph of a repair: routes, components, and an order's earlier batches on the same machine."""

    def __init__(self, instance: Instance, tables: Tables, sizes: Sizes) -> None:
        self._instance, self._tables, self._sizes = instance, tables, sizes
        self._outputs = Outputs(instance, tuple(order.baseline for order in instance.orders))
        self._modes, self._starts = (
            np.array(np.where(pinned != NONE, pinned, tables[planned]), np.int64)
            for pinned, planned in ((tables["pin_mode"], "baseline_mode"), (tables["pin_start"], "baseline_start"))
        )
        self._machines = np.where(self._modes == NONE, NONE, np.array(tables["mode_machine"])[self._modes])

    def pulled(self, pinned: Collection[int], margin: int) -> dict[int, int]:
        """Returns the latest starts of the steps that are planned too late for these, each with a margin after it.

        It also gives the new start to those members of a load that go along with another.
        """
        wanted: dict[int, int] = {}
        ends: dict[int, int] = {}
        taken_from: defaultdict[int, int] = defaultdict(lambda: FAR)  # by machine
        queue = sorted((-int(self._starts[step]), step) for step in pinned)
        while queue:
            time, step = heappop(queue)
            start, (operation, mode, size) = wanted.get(step, int(self._starts[step])), self._work(step)
            if step not in pinned:
                if ends[step] != -time or start == NONE or self._is_fixed(step):
                    continue
                latest = ends[step] - margin * bool(mode)
                if mode:
                    latest = min(latest, taken_from[mode.machine])
                    open_time = self._instance.open_time(mode.machine, mode.run_staff)
                    latest = _latest_start(open_time, latest, operation.run_time(mode, size), mode.uninterruptible)
                if latest >= start:
                    continue
                start = wanted[step] = max(self._instance.now, latest)
            if mode and not self._instance.machines[mode.machine].unlimited:
                taken_from[mode.machine] = start
            along = dict.fromkeys(self._going_along(step, start), start)
            wanted |= along
            for before, end in (each for member in (step, *along) for each in self._latest_ends(member, start)):
                shares_load = self._is_shared(before) and self._machines[before] == self._machines[step]
                if before in pinned or (shares_load and wanted.get(before, self._starts[before]) == start):
                    continue
                if end < ends.get(before, FAR):
                    ends[before] = end
                    heappush(queue, (-end, before))
        return wanted

    def closure(self, steps: Iterable[int], *, with_loads: bool) -> set[int]:
        """Returns these steps and all that they wait for and, `with_loads`, the other members of the latter's loads."""
        found = set(steps)
        todo = list(found)
        while todo:
            for before, _ in self._latest_ends(todo.pop(), 0):
                members = {before, *(self._load_of(before) if with_loads and before not in found else ())}
                todo += members - found
                found |= members
        return found

    def edges(self, starts: Sequence[int]) -> NDArray[np.int64]:
        """Returns three rows: steps, the steps that wait for them, and when the former must end for these starts."""
        waiting = np.flatnonzero(self._tables["fact"][: len(starts)] == 0).tolist()
        found = [(before, step, end) for step in waiting for before, end in self._latest_ends(step, starts[step])]
        return np.array(found, np.int64).reshape(-1, 3).T

    def first_in_the_way(self, step: int, start: int) -> int:
        """Returns the first planned start of the runs that may hold the machine or the people for a step's setup."""
        mode, tables = self._work(step)[1], self._tables
        if mode:
            changeovers = self._instance.machines[mode.machine].changeovers.values()
            setup = max(each.time for each in (mode.setup, mode.minor_setup, *changeovers))
            start = _latest_start(self._instance.open_time(mode.machine, mode.setup_staff), start, setup, False)
        holds = (tables["fact"][: len(self._modes)] == 0) & (np.array(tables["unlimited"])[self._machines] == 0)
        return int(tables["baseline_start"][holds & (tables["baseline_end"] > start)].min(initial=start))

    def _going_along(self, step: int, start: int) -> Iterator[int]:
        """Yields the others of a step's load that would be in its way, or that it would overtake, at a new start."""
        tables = self._tables
        old, end = tables["baseline_start"][step], tables["baseline_end"][step]
        for other in self._load_of(step) if start != old else ():
            is_passed = tables["step_order"][other] == tables["step_order"][step] and (other < step) == (start < old)
            if (abs(start - old) < end - old or is_passed) and other != step and not self._is_fixed(other):
                yield other

    def _load_of(self, step: int) -> list[int]:
        """Returns the members of a step's load in the baseline that stay on that machine, if the step does."""
        tables = self._tables
        if not self._is_shared(step) or self._modes[step] != tables["baseline_mode"][step]:
            return []
        stay = (self._machines == self._machines[step]) & (self._modes == tables["baseline_mode"])
        members: list[int] = np.flatnonzero(
            stay & (tables["baseline_start"] == tables["baseline_start"][step])
        ).tolist()
        return members

    def _is_shared(self, step: int) -> bool:
        return bool(self._machines[step] != NONE and self._tables["shared"][self._machines[step]])

    def _is_fixed(self, step: int) -> bool:
        return bool(self._tables["frozen"][step] or self._tables["pin_start"][step] != NONE)

    def _place(self, step: int) -> tuple[int, int, int]:
        """Returns a step's order, its batch's place in that, and its stage."""
        order = int(self._tables["step_order"][step])
        batch = self._tables["step_batch"][step] - self._tables["batch_first"][order]
        return order, int(batch), int(self._tables["step_stage"][step])

    def _work(self, step: int) -> tuple[Operation, Mode | None, int]:
        """Returns a step's operation, mode and size. Dispatch has the last operation, and no mode."""
        order, batch, stage = self._place(step)
        route, size = self._instance.orders[order].product_of(batch).operations, self._sizes[order][batch]
        if stage == len(route) or self._modes[step] == NONE:
            return route[min(stage, len(route) - 1)], None, size
        first_mode = self._tables["mode_first"][self._tables["step_operation"][step]]
        return route[stage], route[stage].modes[self._modes[step] - first_mode], size

    def _latest_ends(self, step: int, start: int) -> Iterator[tuple[int, int]]:
        """Yields each step that this one waits for and that has not begun, with when it must end for such a start."""
        (number, batch, stage), instance, facts = self._place(step), self._instance, self._tables["fact"]
        order, mode = instance.orders[number], self._work(step)[1]
        machine, width = mode.machine if mode else OUTSIDE, len(order.product.operations) + 1
        arrival = start
        if mode and instance.machines[machine].setup_needs_batch:
            arrival = _latest_start(instance.open_time(machine, mode.setup_staff), start, mode.setup.time, False)
        if stage and not facts[step - 1]:
            operation, source, _ = self._work(step - 1)
            move = instance.move(source.machine, machine).time if source else 0
            yield step - 1, min(start - operation.min_wait, arrival - move)
        if not stage and not order.pin(batch).begun:
            yield from ((each, arrival - instance.move(OUTSIDE, machine).time) for each in self._inputs(number, batch))
        siblings = range(step - width, step - width * batch - 1, -width) if mode else ()
        sibling = next((each for each in siblings if self._modes[each] == self._modes[step]), None)
        if mode and sibling is not None and not facts[sibling]:
            operation, _, size = self._work(sibling)
            overlap = operation.run_time(mode, size) * instance.machines[machine].unlimited
            setup = mode.setup.time * instance.machines[machine].setup_every_batch * (not overlap)
            yield sibling, start + overlap - setup

    def _inputs(self, number: int, batch: int) -> Iterator[int]:
        """Yields the dispatch steps of the components' batches whose parts a batch needs."""
        order, tables = self._instance.orders[number], self._tables
        started = sum(size for place, size in enumerate(self._sizes[number][: batch + 1]) if not order.pin(place).begun)
        for link in inputs_in_turn(order, self._outputs):
            planned, places = self._instance.orders[link.component].baseline, range(len(self._sizes[link.component]))
            part, needed = ALL if link.whole else link.needed(started), list(places)
            if len(planned) == len(places):
                needed.sort(key=[each.end for each in planned].__getitem__)
                del needed[bisect_left(self._outputs[link.component].made, part) + 1 :]
            for place in needed if part else ():
                dispatch = step_slot(tables, link.component, place, tables["route_length"][link.component])
                if not tables["fact"][dispatch]:
                    yield dispatch


def _latest_start(open_time: OpenTime, end: int, work: int, whole: bool) -> int:
    """Returns the latest start of work that is to be done by `end`, or 0 if there is none."""
    for first, last in reversed(open_time.spans(0, end)):
        if last - first >= work:
            return last - work
        work -= 0 if whole else last - first
    return 0
