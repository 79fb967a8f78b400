"""Tunes a dispatching rule to one instance, by a local search over its basis and parameters."""

import random
from collections.abc import Iterator
from dataclasses import replace

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.dispatching_rules import Basis, Rule
from lotwise_models.heuristic.estimates import Estimates

USUAL = Rule(Basis.DUE_DATE, tail=1, setup_weight=3, work_weight=1, resource_look_ahead=0.3)
TARGETED = (Basis.DUE_DATE, Basis.FIRM_FIRST, Basis.ROUGH_CUT)


def first_rules(estimates: Estimates) -> list[Rule]:
    """The rules to begin with: the quick and usual ones first."""
    usual = USUAL
    if not estimates.dated.any():
        bases = [Basis.MOST_WORK_LEFT, Basis.LEAST_SHARE_DONE, Basis.WEIGHT_PER_WORK]
        return [
            *(replace(usual, basis=basis) for basis in bases),
            replace(usual, basis=bases[0], splitting=1),
            *map(Rule, bases),
        ]
    mixed = estimates.firm.any() and not estimates.firm[estimates.dated].all()
    bases = [*[Basis.FIRM_FIRST] * bool(mixed), Basis.DUE_DATE, Basis.WEIGHT_PER_WORK, Basis.ROUGH_CUT]
    paced = replace(usual, basis=Basis.ROUGH_CUT, lead=4, firm_margin=2 * mixed, splitting=0.7)
    return [
        *(replace(usual, basis=basis) for basis in bases),
        paced,
        *map(Rule, bases[:-1]),
        Rule(Basis.MOST_WORK_LEFT),
    ]


def neighbours(rule: Rule, estimates: Estimates, generator: random.Random) -> Iterator[Rule]:
    """The rules that differ in one parameter which can matter here: by one rung first, and then by two."""
    tables, targeted = estimates.tables, rule.basis in TARGETED
    matters = {
        "tail": targeted and len(estimates.task_order) > tables["orders"],
        "lead": targeted,
        "firm_margin": targeted and estimates.firm.any() and not estimates.firm[estimates.dated].all(),
        "resource_look_ahead": tables["has_resources"],
        "work_weight": len(estimates.option_task) > len(estimates.task_order),
        "splitting": tables["batch_slots"] > tables["orders"],
        "utilisation": rule.basis is Basis.ROUGH_CUT,
    }
    for rungs in (1, 2):
        changes = [(name, way) for name in parameters.LADDERS if matters.get(name, True) for way in (-rungs, rungs)]
        generator.shuffle(changes)
        for name, way in changes:
            if 0 <= (rung := parameters.LADDERS[name].index(getattr(rule, name)) + way) < len(parameters.LADDERS[name]):
                yield replace(rule, **{name: parameters.LADDERS[name][rung]})  # type: ignore[arg-type]
