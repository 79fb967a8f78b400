"""Checks a schedule against every rule, and ranks it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from lotwise_models.check.baseline import Slip, changed_runs, slips
from lotwise_models.check.blocking import check_blocking
from lotwise_models.check.calendars import check_calendars
from lotwise_models.check.cost import Costs, Figures, price
from lotwise_models.check.dates import check_dates
from lotwise_models.check.layout import Layout, MalformedSchedule, lay_out
from lotwise_models.check.links import check_links
from lotwise_models.check.loads import check_loads
from lotwise_models.check.pins import check_pins
from lotwise_models.check.resources import check_resources
from lotwise_models.check.routing import check_routing
from lotwise_models.check.sequencing import check_sequencing
from lotwise_models.check.setups import check_setups
from lotwise_models.check.sizing import check_sizing
from lotwise_models.check.staff import Roster, check_staff
from lotwise_models.check.violations import BatchIds, Violation, Violations
from lotwise_models.collector import collector_paused
from lotwise_models.instance import Instance, Objective
from lotwise_models.schedule import Rank, Schedule

RULES = (
    check_sizing,
    check_routing,
    check_dates,
    check_links,
    check_sequencing,
    check_setups,
    check_calendars,
    check_loads,
    check_blocking,
    check_resources,
    check_pins,
)


@dataclass(frozen=True, slots=True)
class Verdict:
    """A verdict is a schedule's violations, costs and rank. The schedule is valid exactly if it has no violations."""

    violations: list[Violation]
    rank: Rank
    figures: Figures
    layout: Layout
    slips: Sequence[Slip] = ()
    changed_runs: int = 0
    roster: Roster = field(default_factory=dict)

    @property
    def cost(self) -> Costs:
        return self.figures.cost


@collector_paused()
def check(instance: Instance, schedule: Schedule, batch_ids: BatchIds | None = None) -> Verdict:
    """Lists every rule that a schedule breaks, and prices it all the same. `batch_ids` serve only the wording."""
    try:
        layout = lay_out(instance, schedule)
    except MalformedSchedule as fault:
        nothing = lay_out(instance, ((),) * len(instance.orders))
        return Verdict([Violation("malformed", str(fault))], Rank(math.inf, math.inf), price(nothing), nothing)
    violations = Violations(instance, batch_ids)
    for rule in RULES:
        rule(layout, violations)
    roster = check_staff(layout, violations)
    figures = price(layout)
    objective = {
        Objective.TOTAL_COST: figures.cost.total,
        Objective.ACTUAL_FLOW_TIME: figures.actual_flow_time,
        Objective.MAKESPAN: figures.makespan,
    }[instance.objective]
    slipped, changed = slips(layout), changed_runs(layout)
    penalty = instance.change_penalty * changed + figures.safety_penalty
    rank = Rank(figures.firm_lateness, objective + penalty, sum(slip.amount for slip in slipped), figures.shortfall)
    return Verdict(violations.found, rank, figures, layout, slipped, changed, roster)
