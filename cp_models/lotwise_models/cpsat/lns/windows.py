"""Time windows for the steps of a neighbourhood.

Each step stays within a few stretches of open time of where it is. One that is not free also stays between the fixed
runs beside it. Narrow windows keep most shifts and fixed runs out of the model.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping

from lotwise_models.cpsat.lns.selection import Selection
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.restriction.records import StepRef, Window
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.schedule import Step

_SEQUENCED_STRETCHES, _FREE_STRETCHES = 1, 3  # stretches of open time on each side of a step


def step_windows(timetable: Timetable, selection: Selection, orders: Mapping[int, Window]) -> dict[StepRef, Window]:
    """Returns a window for each step that lies within its order's and contains the step's present times.

    The steps of an order whose number of batches may change get the whole of the order's window.
    """
    narrower = _WindowNarrower(timetable, orders)
    windows: dict[StepRef, Window] = {}
    for order, whole in orders.items():
        refs = list(timetable.refs(order))
        if selection.may_change_count(order, refs):
            windows |= dict.fromkeys(refs, whole)
            continue
        for ref in refs:
            free = ref in selection.free
            window = narrower.by_shifts(ref, whole, _FREE_STRETCHES if free else _SEQUENCED_STRETCHES)
            windows[ref] = window if free else narrower.between_fixed_runs(ref, window)
        _narrow_along_routes(timetable, refs, windows)
    return windows


def machine_windows(timetable: Timetable, selection: Selection, steps: Mapping[StepRef, Window]) -> dict[int, Window]:
    """Returns the window in which the steps may use each machine."""
    uses = defaultdict(list)
    for ref, window in steps.items():
        modes = timetable.operation(ref).modes
        for mode in modes if ref in selection.free else (timetable.mode(ref),):
            uses[mode.machine].append(window)
    return {machine: Window.around(windows) for machine, windows in uses.items()}


def _narrow_along_routes(timetable: Timetable, refs: list[StepRef], windows: dict[StepRef, Window]) -> None:
    """Propagates the windows' starts forwards and their ends backwards along each batch's route."""
    for ref in refs:
        if before := windows.get(StepRef(ref.order, ref.batch, ref.operation - 1)):
            start = max(windows[ref].start, min(before.start, timetable.step(ref).setup_start))
            windows[ref] = Window(start, windows[ref].end)
    for ref in reversed(refs):
        if after := windows.get(StepRef(ref.order, ref.batch, ref.operation + 1)):
            windows[ref] = Window(windows[ref].start, min(windows[ref].end, after.end))


class _WindowNarrower:
    """A `_WindowNarrower` narrows steps' windows, and caches each machine's open stretches and fixed runs."""

    def __init__(self, timetable: Timetable, orders: Mapping[int, Window]) -> None:
        self._timetable, self._orders = timetable, orders
        self._whole = Window.around(orders.values())
        self._stretches: dict[OpenTime, list[tuple[int, int]]] = {}
        self._fixed: dict[int, list[Step]] = {}

    def by_shifts(self, ref: StepRef, window: Window, count: int) -> Window:
        """Narrows the window to `count` stretches of open time on each side of the step."""
        step, mode = self._timetable.step(ref), self._timetable.mode(ref)
        open_time = self._timetable.instance.open_time(mode.machine, mode.run_staff)
        if open_time not in self._stretches:
            self._stretches[open_time] = open_time.stretches(self._whole.end)
        stretches = self._stretches[open_time]
        first = bisect_right(stretches, step.setup_start, key=lambda stretch: stretch[0]) - 1 - count
        last = bisect_left(stretches, step.end, key=lambda stretch: stretch[1]) + count
        start = max(window.start, stretches[first][0]) if first > 0 else window.start
        return Window(start, min(window.end, stretches[last][1]) if last < len(stretches) else window.end)

    def between_fixed_runs(self, ref: StepRef, window: Window) -> Window:
        """Narrows the window to the gap between the fixed runs before and after the step."""
        timetable, step, machine = self._timetable, self._timetable.step(ref), self._timetable.mode(ref).machine
        if timetable.instance.machines[machine].unlimited:
            return window
        if machine not in self._fixed:
            first, last = (timetable.position(machine, time) for time in self._whole)
            refs = (entry.ref for entry in timetable.entries[machine][first:last])
            self._fixed[machine] = [timetable.step(other) for other in refs if other.order not in self._orders]
        fixed = self._fixed[machine]
        before = bisect_left(fixed, step.start, key=lambda other: other.start) - 1
        after = bisect_right(fixed, step.start, key=lambda other: other.start)
        start = max(window.start, fixed[before].end) if before >= 0 else window.start
        return Window(start, min(window.end, fixed[after].setup_start) if after < len(fixed) else window.end)
