"""The trade-off curve: the objective, and the cost lines that move, against the number of batches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lotwise.v1.comparison_pb2 import TradeOffPoint
from lotwise_client.presentation.figures import best_point, cost_lines, number
from lotwise_client.report.plan import PlanView

LEFT, RIGHT, TOP, BOTTOM = 68, 548, 16, 256  # the plot, within the viewBox of sections/trade_off.html
MOST_LINES = 5  # page.css has this many styles of line


class Tick(NamedTuple):
    at: float
    text: str


class PlotLine(NamedTuple):
    title: str
    places: list[tuple[float, float]]


class Plot(NamedTuple):
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    lines: list[PlotLine]


class TradeOff(NamedTuple):
    points: Sequence[TradeOffPoint]
    best: TradeOffPoint
    objective: Plot
    costs: Plot | None
    cost_lines: dict[str, str]


class _Axis:
    """A linear scale between round numbers."""

    def __init__(self, values: Sequence[float], pixels: tuple[int, int], least_step: float) -> None:
        low, high = min(values), max(values)
        rough = max((high - low or abs(high)) / 6, least_step)
        power = 10.0 ** math.floor(math.log10(rough))
        self._step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        self._first = math.floor(low / self._step)
        self._last = max(math.ceil(high / self._step), self._first + 1)
        self._pixels = pixels

    def place(self, value: float) -> float:
        share = (value / self._step - self._first) / (self._last - self._first)
        return round(self._pixels[0] + share * (self._pixels[1] - self._pixels[0]), 1)

    def ticks(self) -> list[Tick]:
        values = [index * self._step for index in range(self._first, self._last + 1)]
        return [Tick(self.place(value), number(value)) for value in values]


def draw(plan: PlanView, points: Sequence[TradeOffPoint]) -> TradeOff | None:
    if not points:
        return None
    counts = [point.batches for point in points]
    lines = cost_lines(point.cost for point in points)
    costs = {title: [getattr(point.cost, name) for point in points] for name, title in lines.items()}
    swings = {title: max(values) - min(values) for title, values in costs.items()}
    moving = sorted((title for title in costs if swings[title] >= 0.005), key=lambda title: -swings[title])
    return TradeOff(
        points=points,
        best=best_point(points),
        objective=_plot(counts, {plan.figures.objective_title: [point.objective_value for point in points]}),
        costs=_plot(counts, {title: costs[title] for title in moving[:MOST_LINES]}) if moving else None,
        cost_lines=lines,
    )


def _plot(counts: list[int], series: dict[str, list[float]]) -> Plot:
    x = _Axis(counts, (LEFT, RIGHT), least_step=1)
    y = _Axis([value for values in series.values() for value in values], (BOTTOM, TOP), least_step=0.01)
    lines = [
        PlotLine(title, [(x.place(batches), y.place(value)) for batches, value in zip(counts, values, strict=True)])
        for title, values in series.items()
    ]
    return Plot(x.ticks(), y.ticks(), lines)
