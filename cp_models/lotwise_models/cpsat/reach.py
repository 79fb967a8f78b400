"""How far each step of a neighbourhood may move. Narrow windows keep shifts and fixed runs out of its model."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping

from lotwise_models.cpsat.frame import Place, Window
from lotwise_models.cpsat.selection import Selection
from lotwise_models.cpsat.timetable import Timetable
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.schedule import Step

_KEPT_STRETCHES, _FREE_STRETCHES = 1, 3  # of open time, on each side of those that a step is in now


def step_windows(timetable: Timetable, selection: Selection, orders: Mapping[int, Window]) -> dict[Place, Window]:
    """Each lies within its order's window, and holds the step as it is. Steps of a new split get the order's."""
    reach = _Reach(timetable, orders)
    windows: dict[Place, Window] = {}
    for order, whole in orders.items():
        places = list(timetable.places(order))
        if selection.splits_anew(order, places):
            windows |= dict.fromkeys(places, whole)
            continue
        for place in places:
            free = place in selection.free
            window = reach.by_shifts(place, whole, _FREE_STRETCHES if free else _KEPT_STRETCHES)
            windows[place] = window if free else reach.between_fixed_runs(place, window)
        _narrow_along_routes(timetable, places, windows)
    return windows


def machine_windows(timetable: Timetable, selection: Selection, steps: Mapping[Place, Window]) -> dict[int, Window]:
    """When the steps may use each machine."""
    uses = defaultdict(list)
    for place, window in steps.items():
        modes = timetable.instance.orders[place.order].product.operations[place.operation].modes
        for mode in modes if place in selection.free else (timetable.mode(place),):
            uses[mode.machine].append(window)
    return {machine: Window.around(windows) for machine, windows in uses.items()}


def _narrow_along_routes(timetable: Timetable, places: list[Place], windows: dict[Place, Window]) -> None:
    for place in places:
        if before := windows.get(Place(place.order, place.batch, place.operation - 1)):
            start = max(windows[place].start, min(before.start, timetable.step(place).setup_start))
            windows[place] = Window(start, windows[place].end)
    for place in reversed(places):
        if after := windows.get(Place(place.order, place.batch, place.operation + 1)):
            windows[place] = Window(windows[place].start, min(windows[place].end, after.end))


class _Reach:
    def __init__(self, timetable: Timetable, orders: Mapping[int, Window]) -> None:
        self._timetable, self._inside = timetable, orders
        self._whole = Window.around(orders.values())
        self._stretches: dict[OpenTime, list[tuple[int, int]]] = {}
        self._fixed: dict[int, list[Step]] = {}

    def by_shifts(self, place: Place, window: Window, count: int) -> Window:
        step, machine = self._timetable.step(place), self._timetable.mode(place).machine
        open_time = self._timetable.instance.machines[machine].open_time
        if open_time not in self._stretches:
            self._stretches[open_time] = open_time.stretches(self._whole.end)
        stretches = self._stretches[open_time]
        first = bisect_right(stretches, step.setup_start, key=lambda stretch: stretch[0]) - 1 - count
        last = bisect_left(stretches, step.end, key=lambda stretch: stretch[1]) + count
        start = max(window.start, stretches[first][0]) if first > 0 else window.start
        return Window(start, min(window.end, stretches[last][1]) if last < len(stretches) else window.end)

    def between_fixed_runs(self, place: Place, window: Window) -> Window:
        timetable, step, machine = self._timetable, self._timetable.step(place), self._timetable.mode(place).machine
        if timetable.instance.machines[machine].unlimited:
            return window
        if machine not in self._fixed:
            first, last = (timetable.position(machine, time) for time in self._whole)
            places = (booking.place for booking in timetable.bookings[machine][first:last])
            self._fixed[machine] = [timetable.step(other) for other in places if other.order not in self._inside]
        fixed = self._fixed[machine]
        before = bisect_left(fixed, step.start, key=lambda other: other.start) - 1
        after = bisect_right(fixed, step.start, key=lambda other: other.start)
        start = max(window.start, fixed[before].end) if before >= 0 else window.start
        return Window(start, min(window.end, fixed[after].setup_start) if after < len(fixed) else window.end)
