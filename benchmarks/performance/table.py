"""Writes results.csv and the tables of the search. A run replaces the rows of its own problems and keeps the rest."""

import csv
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from benchmarks.doc_tables import DOCS, markdown_table, write_section
from lotwise_models.context import SearchContext
from lotwise_models.portfolio import Search
from lotwise_models.schedule import Rank
from lotwise_models.solution import objective_in_units

PAGE = "performance.md"
RESULTS_FILE = Path(__file__).parent.parent / "results.csv"
RESULTS = (
    "problem", "seconds", "objective", "bound", "firm_lateness", "firm_lateness_bound", "to_best_known", "to_rule",
    "to_annealer", "to_pyjobshop",
)  # fmt: skip
SUMMARY = ("Problems", "Number", "Limit (s)", "÷ best known", "Worst", "÷ rule, worst", "÷ annealer", "Bound")
NONE = "–"
LEFT_OUT = ("Problem", "Limit (s)", *(f"Without {search}" for search in Search))
STOPPED = ("Problem", "Limit (s)", "Stopped at (s)", "÷ a solve of that length")
MOVES = ("Move", "Tried", "Taken", "Share of its search's work", "Share of its gain")


def record_result(
    name: str,
    context: SearchContext,
    best_known: float | None,
    rule: Rank | None,
    annealer: float | None,
    pyjobshop: float | None,
) -> None:
    """`best_known` is in the problem's units, and the rivals' values in the instance's."""
    instance, rank = context.instance, context.best.rank
    value = objective_in_units(instance, rank.objective)
    cells = [
        f"{value:.1f}",
        "proved" if context.proved else f"{(context.bound_for(rank) or 0) / rank.objective:.0%}",
        f"{rank.firm_lateness / instance.time_unit:.0f}",
        f"{context.least_firm_lateness / rank.firm_lateness:.0%}" if rank.firm_lateness else NONE,
        ratio(value, best_known),
        rank_ratio(rank, rule) if rule else NONE,
        ratio(rank.objective, annealer),
        ratio(rank.objective, pyjobshop),
    ]
    new = dict(zip(RESULTS, (name, f"{context.time_limit:g}", *cells), strict=True))
    print(*new.values(), flush=True)
    with RESULTS_FILE.open(encoding="utf-8", newline="") as lines:
        rows = [row for row in csv.DictReader(lines) if row["problem"] != name]
    rows = sorted([*rows, new], key=lambda row: natural_order([row["problem"]]))
    with RESULTS_FILE.open("w", encoding="utf-8", newline="") as lines:
        csv.writer(lines, lineterminator="\n").writerows([RESULTS, *(row.values() for row in rows)])
    write_section(PAGE, "results", summary(rows), show=False)


def summary(rows: Iterable[dict[str, str]]) -> str:
    """Returns a table with one line for each public set, and for each kind of synthetic plant."""
    families = defaultdict(list)
    for row in rows:
        folder, _, name = row["problem"].partition("/")
        families[f"{name.partition('-')[0]}-*" if folder in ("plants", "seed-2") else folder].append(row)
    return markdown_table(SUMMARY, [[f"`{name}`", *summary_cells(each)] for name, each in families.items()])


def summary_cells(rows: list[dict[str, str]]) -> list[str]:
    def cells(column: str) -> list[str]:
        return [row[column] for row in rows if row[column] not in (NONE, "no plan")]

    def mean(column: str) -> str:
        return f"{fmean(map(float, cells(column))):.3f}" if cells(column) else NONE

    def worst(column: str) -> str:
        return max(cells(column), key=lambda cell: math.inf if cell == "late" else float(cell.split()[0]), default=NONE)

    def span(values: Iterable[float]) -> str:
        least, *_, most = sorted([*values] * 2)
        return f"{least:g}" if least == most else f"{least:g}–{most:g}"

    bounds = (row["bound"] if row["firm_lateness_bound"] == NONE else row["firm_lateness_bound"] for row in rows)
    return [
        str(len(rows)),
        span(map(float, cells("seconds"))),
        mean("to_best_known"),
        worst("to_best_known"),
        worst("to_rule"),
        mean("to_annealer"),
        span(100 if bound == "proved" else float(bound.rstrip("%")) for bound in bounds) + "%",
    ]


def record_left_out(name: str, context: SearchContext, others: Iterable[SearchContext]) -> None:
    record("left out", LEFT_OUT, name, context, [rank_ratio(other.best.rank, context.best.rank) for other in others])


def record_stopped(name: str, stopped: SearchContext, short: SearchContext) -> None:
    record("stopped", STOPPED, name, stopped, [f"{short.time_limit:g}", rank_ratio(stopped.best.rank, short.best.rank)])


def ratio(ours: float, theirs: float | None) -> str:
    return NONE if theirs is None else "no plan" if math.isinf(theirs) else f"{ours / theirs:.3f}"


def rank_ratio(ours: Rank, theirs: Rank) -> str:
    """That of firm lateness, marked with an L, unless the two have the same."""
    if math.isclose(ours.firm_lateness, theirs.firm_lateness):
        return ratio(ours.objective, theirs.objective)
    return f"{ours.firm_lateness / theirs.firm_lateness:.3f} L" if theirs.firm_lateness else "late"


def moves(context: SearchContext) -> str:
    """A move's gain is the sum of the falls in the score that it brought, whether they lasted or not."""
    work, gain = Counter(), Counter()
    for (search, _), (_, _, own_work, own_gain) in context.moves.items():
        work[search] += own_work
        gain[search] += own_gain
    rows = [
        (
            f"{search}: {move}",
            f"{tried:,.0f}",
            f"{taken / tried:.1%}",
            f"{cost / work[search]:.1%}",
            f"{fall / (gain[search] or 1):.1%}",
        )
        for (search, move), (tried, taken, cost, fall) in context.moves.items()
        if tried
    ]
    return markdown_table(MOVES, rows)


def record(section: str, header: Sequence[str], name: str, context: SearchContext, cells: list[str]) -> None:
    text = (DOCS / PAGE).read_text(encoding="utf-8").split(f"<!-- {section} -->")[1].split("<!--")[0]
    old = [line.strip("| ").split(" | ") for line in text.strip().splitlines()[2:]]
    rows = {tuple(row[:2]): row for row in (*old, [name, f"{context.time_limit:g}", *cells])}
    write_section(PAGE, section, markdown_table(header, sorted(rows.values(), key=natural_order)))


def natural_order(cells: list[str]) -> list[str]:
    return [part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", " ".join(cells[:2]))]
