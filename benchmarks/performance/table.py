"""The table of results in docs/performance.md. A run replaces the rows of its own problems and keeps the rest."""

import math
import re
from collections import Counter
from itertools import pairwise

from benchmarks.doc_tables import DOCS, markdown_table, write_section
from lotwise_models.context import SearchContext
from lotwise_models.solution import objective_in_units

PAGE, SECTION = "performance.md", "results"
HEADER = (
    "Problem", "Limit (s)", "lotwise", "Firm lateness", "Bound", "÷ best known", "÷ annealer", "÷ PyJobShop",
    "First plan ÷ last", "Gain from annealing", "Gain from CP-SAT",
)  # fmt: skip


def row(
    name: str, context: SearchContext, best_known: float | None, annealer: float | None, pyjobshop: float | None
) -> list[str]:
    """`best_known` is in the problem's units, and the rivals' values in the instance's."""
    instance, rank = context.instance, context.best.rank
    value, gains = objective_in_units(instance, rank.objective), shares_of_gain(context)
    return [
        name,
        f"{context.time_limit:g}",
        f"{value:,.1f}",
        f"{rank.firm_lateness / instance.time_unit:,.0f}",
        "proved" if context.proved else f"{(context.bound_for(rank) or 0) / rank.objective:.0%}",
        ratio(value, best_known),
        ratio(rank.objective, annealer),
        ratio(rank.objective, pyjobshop),
        f"{context.history[0][2].objective / rank.objective:.2f}",
        f"{gains['annealing']:.1%}" if gains else "–",
        f"{gains['cp-sat'] + gains['neighbourhoods']:.1%}" if gains else "–",
    ]


def ratio(ours: float, theirs: float | None) -> str:
    return "–" if theirs is None else "no plan" if math.isinf(theirs) else f"{ours / theirs:.3f}"


def shares_of_gain(context: SearchContext) -> Counter[str]:
    """Each search's part in the fall of the objective, from the first schedule with the final firm lateness on."""
    final = [
        entry for entry in context.history if entry[2].firm_lateness <= context.best.rank.firm_lateness * (1 + 1e-9)
    ]
    gains: Counter[str] = Counter()
    for (_, _, before), (_, source, after) in pairwise(final):
        gains[source] += (before.objective - after.objective) / (final[0][2].objective - final[-1][2].objective)
    return gains


def record(new: list[str]) -> None:
    section = (DOCS / PAGE).read_text(encoding="utf-8").split(f"<!-- {SECTION} -->")[1].split("<!--")[0]
    old = [line.strip("| ").split(" | ") for line in section.strip().splitlines()[2:]]
    rows = {tuple(cells[:2]): cells for cells in (*old, new)}
    write_section(PAGE, SECTION, markdown_table(HEADER, sorted(rows.values(), key=natural_order)))


def natural_order(cells: list[str]) -> list[str]:
    return [part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", " ".join(cells[:2]))]
