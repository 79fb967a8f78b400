"""Puts what a trial has found into a WhatIf: figures, and sentences that claim no more than is proved."""

from itertools import groupby

from lotwise.v1.explanation_pb2 import WhatIf
from lotwise_models.analysis.explain.formatting import Words
from lotwise_models.analysis.explain.what_if.solver import Basis, Finding
from lotwise_models.check import Verdict
from lotwise_models.context import at_most
from lotwise_models.schedule import Rank
from lotwise_models.solution import objective_in_units
from lotwise_models.wording import listing

_BASES = {
    Basis.PROOF: "That is proved.",
    Basis.SEARCH: "That is an estimate: the best found in the time.",
    Basis.SEQUENCES_KEPT: "That is an estimate: every machine kept its sequence.",
}
_NOTHING_FOUND = {
    Basis.PROOF: "there is no valid plan. That is proved.",
    Basis.SEARCH: "no plan was found in the time. That is an estimate: one may exist.",
    Basis.SEQUENCES_KEPT: "no plan was found with the same sequences. That is an estimate: one may exist.",
}


def of_plan(words: Words, plan: Verdict, order: int, supposition: str, finding: Finding) -> WhatIf:
    """`supposition` opens the sentence, as in "With one batch more"."""
    verdict, unit = finding.verdict, words.instance.time_unit
    if verdict is None:
        return _nothing(supposition, finding.basis)
    rank = finding.rank or verdict.rank
    found = _figures(words, verdict, order, verdict.layout.ready[order] or 0, finding.basis)
    found.objective_value = objective_in_units(words.instance, rank.objective)
    found.firm_lateness, found.slip = rank.firm_lateness / unit, rank.slip / unit
    effects = differences(words, plan.rank, rank)
    found.message = f"{supposition} ({_sizes(found)}), {effects}. {_BASES[finding.basis]}"
    return found


def of_alone(words: Words, plan: Verdict, order: int, finding: Finding) -> WhatIf:
    opening = "With the shop to itself"
    if finding.verdict is None:
        return _nothing(opening, finding.basis)
    ready, due = finding.verdict.figures.makespan, words.instance.orders[order].demand.due
    found = _figures(words, finding.verdict, 0, ready, finding.basis)
    gain = (plan.layout.ready[order] or 0) - ready
    text = f"{words.duration(gain)} earlier" if gain > 0 else "no earlier"
    if due is not None:
        text += " and on time" if ready <= due else f" and still {words.duration(ready - due)} late"
    found.message = f"{opening}, it could be ready at {words.instant(ready)}: {text}. {_BASES[finding.basis]}"
    return found


def differences(words: Words, plan: Rank, other: Rank) -> str:
    """Such as "total cost would be 12.00 EUR higher, at 140.00 EUR"."""
    name, gain = words.instance.objective.value, plan.objective - other.objective
    if words.instance.change_penalty:
        name += " with the change penalty"
    effects = [f"{name} would be the same"]
    if not _same(plan.objective, other.objective):
        effects = [f"{name} would be {words.objective(abs(gain))} {_way(gain)}, at {words.objective(other.objective)}"]
    for name, old, new in (("firm lateness", plan.firm_lateness, other.firm_lateness), ("slip", plan.slip, other.slip)):
        if not _same(old, new):
            effects.append(f"{name}, which counts first, would be {words.duration(abs(old - new))} {_way(old - new)}")
    return ", and ".join(effects)


def _same(one: float, other: float) -> bool:
    return at_most(one, other) and at_most(other, one)


def _way(gain: float) -> str:
    return "lower" if gain > 0 else "higher"


def _nothing(supposition: str, basis: Basis) -> WhatIf:
    return WhatIf(proved=basis is Basis.PROOF, message=f"{supposition}, {_NOTHING_FOUND[basis]}")


def _figures(words: Words, verdict: Verdict, order: int, ready: int, basis: Basis) -> WhatIf:
    sizes = [batch.size for batch in verdict.layout.schedule[order]]
    return WhatIf(proved=basis is Basis.PROOF, sizes=sizes, ready=ready / words.instance.time_unit)


def _sizes(found: WhatIf) -> str:
    runs = [(size, len(list(run))) for size, run in groupby(found.sizes)]
    parts = [str(size) if times == 1 else f"{times} × {size}" for size, times in runs]
    return (
        listing(parts) if len(parts) <= 5 else f"{len(found.sizes):,} of {min(found.sizes)} to {max(found.sizes)} parts"
    )
