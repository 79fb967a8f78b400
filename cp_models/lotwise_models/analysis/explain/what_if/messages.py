"""Writes the result of a what-if into a `WhatIf`: figures, and a sentence that claims no more than is proved."""

from itertools import groupby

from lotwise.v1.explanation_pb2 import WhatIf
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.analysis.explain.what_if.solver import Evidence, WhatIfResult
from lotwise_models.check import Verdict
from lotwise_models.context import at_most
from lotwise_models.features import Feature, features_of
from lotwise_models.schedule import Rank
from lotwise_models.solution import objective_in_units
from lotwise_models.wording import listing

_EVIDENCE_SENTENCES = {
    Evidence.PROOF: "That is proved.",
    Evidence.SEARCH: "That is an estimate: the best found in the time.",
    Evidence.SEQUENCES_KEPT: "That is an estimate: every machine kept its sequence.",
}
_NOTHING_FOUND = {
    Evidence.PROOF: "there is no valid plan. That is proved.",
    Evidence.SEARCH: "no plan was found in the time. That is an estimate: one may exist.",
    Evidence.SEQUENCES_KEPT: "no plan was found with the same sequences. That is an estimate: one may exist.",
}


def describe_result(fmt: PlanFormatter, plan: Verdict, order: int, premise: str, result: WhatIfResult) -> WhatIf:
    """Compares a result for the whole problem with the plan. `premise` opens the sentence: "With one batch more"."""
    verdict, unit = result.verdict, fmt.instance.time_unit
    if verdict is None:
        return _no_plan(premise, result.evidence)
    rank = result.rank or verdict.rank
    found = _figures(fmt, verdict, order, verdict.layout.ready[order] or 0, result.evidence)
    found.objective_value = objective_in_units(fmt.instance, rank.objective + fmt.settled.objective)
    found.firm_lateness, found.slip = (rank.firm_lateness + fmt.settled.firm_lateness) / unit, rank.slip / unit
    if Feature.SAFETY_MARGINS in features_of(fmt.instance) or fmt.settled.shortfall:
        found.safety_shortfall = (rank.shortfall + fmt.settled.shortfall) / unit
    effects = describe_differences(fmt, plan.rank, rank)
    found.message = f"{premise} ({_sizes(found)}), {effects}. {_EVIDENCE_SENTENCES[result.evidence]}"
    return found


def describe_alone(fmt: PlanFormatter, plan: Verdict, order: int, result: WhatIfResult) -> WhatIf:
    """Compares when the order could be ready alone in the shop with when it is ready in the plan."""
    opening = "With the shop to itself"
    if result.verdict is None:
        return _no_plan(opening, result.evidence)
    due, shipment = fmt.instance.orders[order].demand.due, fmt.instance.shipments[fmt.instance.orders[order].shipment]
    ready = max(time or 0 for time in result.verdict.layout.ready[: len(shipment)])
    found = _figures(fmt, result.verdict, 0, ready, result.evidence)
    gain = (plan.layout.ready[order] or 0) - ready
    if gain < 0 and not found.proved:  # the plan itself does better than this search
        found.message = f"{opening}, nothing earlier was found in the time. That is an estimate."
        return found
    text = f"{fmt.duration(gain)} earlier" if gain > 0 else "no earlier"
    if due is not None:
        text += " and on time" if ready <= due else f" and still {fmt.duration(ready - due)} late"
    found.message = (
        f"{opening}, it could be ready at {fmt.instant(ready)}: {text}. {_EVIDENCE_SENTENCES[result.evidence]}"
    )
    return found


def describe_differences(fmt: PlanFormatter, plan: Rank, other: Rank) -> str:
    """Returns a clause such as "total cost would be 12.00 EUR higher, at 140.00 EUR"."""
    name, gain = fmt.instance.objective.value, plan.objective - other.objective
    priced_margins = any(order.demand.safety_time and order.demand.late_cost_rate for order in fmt.instance.orders)
    penalties = [kind for kind, used in (("change", fmt.instance.change_penalty), ("safety", priced_margins)) if used]
    if penalties:
        name += f" with the {' and the '.join(penalties)} penalty"
    effects = [f"{name} would be the same"]
    if fmt.hides_objective and (whole := plan.objective + fmt.settled.objective):
        share = round(100 * abs(gain) / whole, 1)
        name = name.replace("total cost", "flow time with setups")
        effects = [f"{name} would be {share} % {_direction(gain)}" if share else f"{name} would hardly change"]
    elif not _same(plan.objective, other.objective):
        value = fmt.objective(other.objective + fmt.settled.objective)
        effects = [f"{name} would be {fmt.objective(abs(gain))} {_direction(gain)}, at {value}"]
    for name, old, new in (
        ("safety shortfall", plan.shortfall, other.shortfall),
        ("firm lateness", plan.firm_lateness, other.firm_lateness),
        ("slip", plan.slip, other.slip),
    ):
        if not _same(old, new):
            effects.append(
                f"{name}, which counts first, would be {fmt.duration(abs(old - new))} {_direction(old - new)}"
            )
    return ", and ".join(effects)


def _same(one: float, other: float) -> bool:
    return at_most(one, other) and at_most(other, one)


def _direction(gain: float) -> str:
    return "lower" if gain > 0 else "higher"


def _no_plan(premise: str, evidence: Evidence) -> WhatIf:
    return WhatIf(proved=evidence is Evidence.PROOF, message=f"{premise}, {_NOTHING_FOUND[evidence]}")


def _figures(fmt: PlanFormatter, verdict: Verdict, order: int, ready: int, evidence: Evidence) -> WhatIf:
    sizes = [batch.size for batch in verdict.layout.schedule[order]]
    return WhatIf(proved=evidence is Evidence.PROOF, sizes=sizes, ready=ready / fmt.instance.time_unit)


def _sizes(found: WhatIf) -> str:
    """Returns the batch sizes in short, such as "3 × 20 and 15"."""
    runs = [(size, len(list(run))) for size, run in groupby(found.sizes)]
    parts = [str(size) if times == 1 else f"{times} × {size}" for size, times in runs]
    return (
        listing(parts) if len(parts) <= 5 else f"{len(found.sizes):,} of {min(found.sizes)} to {max(found.sizes)} parts"
    )
