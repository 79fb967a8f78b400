"""Cost against time, for one problem."""

import math

import matplotlib.pyplot as plt

from benchmarks.doc_tables import DOCS
from lotwise_models.context import SearchContext
from lotwise_models.solution import objective_in_units

PATH = DOCS / "images" / "cost-against-time.png"


def draw(name: str, context: SearchContext, rivals: dict[str, float | None], best_known: float | None) -> None:
    times = [elapsed for elapsed, _, _ in context.history] + [context.time_limit]
    values = [objective_in_units(context.instance, rank.objective) for _, _, rank in context.history]
    figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
    axes.step(times, [*values, values[-1]], where="post", color="#1f5fa8", label="lotwise")
    for (rival, value), marker in zip(rivals.items(), "s^", strict=True):
        if value is not None and math.isfinite(value):
            axes.plot(context.time_limit, objective_in_units(context.instance, value), marker, label=rival)
    if best_known:
        axes.axhline(best_known, color="grey", linestyle=":", label="best known")
    axes.set(title=name, xscale="log", xlabel="seconds", ylabel="objective")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    PATH.parent.mkdir(exist_ok=True)
    figure.savefig(PATH, dpi=100)
