"""What comes first on a page: one sentence and a few figures. It claims only what the solution proves."""

import re
from typing import Literal, NamedTuple

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.comparison_pb2 import Comparison, ComparisonRow
from lotwise.v1.problem_pb2 import Stability
from lotwise_client.presentation.figures import count, has_plan, money, percent, without_penalties, words_for
from lotwise_client.presentation.pegging import some_of
from lotwise_client.report.plan import PlanView

_DURATION = re.compile(r"\d+ [dh]( \d+ (h|min))+")


class Tile(NamedTuple):
    title: str
    value: str
    unit: str = ""
    note: str = ""
    alert: bool = False
    key: str = ""  # of a figure by which the board compares two plans


class ReportVerdict(NamedTuple):
    tone: Literal["good", "bad"]
    headline: str
    detail: str
    tiles: list[Tile]


def of_plan(plan: PlanView) -> ReportVerdict:
    solution = plan.solution
    if solution.status == pb.STATUS_INFEASIBLE:
        return ReportVerdict("bad", "No valid plan exists.", "It is proved that no schedule meets all the rules.", [])
    if not has_plan(solution):
        return ReportVerdict("bad", "No valid plan was found.", "One may still exist. Try a longer time limit.", [])
    if solution.violations:
        detail = f"It has {count(len(solution.violations), 'violation')} of the rules, and is priced as it stands."
        return ReportVerdict("bad", "This plan is not valid.", detail, [*_leading(plan), *_busiest(plan)])
    tiles = [*_leading(plan), *_to_buy(plan), *_firm_lateness(plan), *_safety(plan), *_slip(plan), *_bound(plan)]
    tiles += _busiest(plan)
    noun = "replan" if plan.is_replan else "plan"
    headline = f"Optimal {noun}." if solution.status == pb.STATUS_OPTIMAL else f"Valid {noun}."
    punctuality = plan.punctuality
    detail = f"{punctuality.sentence()} {punctuality.about_stock()}".rstrip()
    tone: Literal["good", "bad"] = "good" if punctuality.on_time == punctuality.dated else "bad"
    return ReportVerdict(tone, headline, detail if plan.pegging.has_materials or plan.has_due_dates else "", tiles)


def of_comparison(plan: PlanView, comparison: Comparison) -> ReportVerdict:
    verdict = of_plan(plan)
    rivals = [row for row in comparison.rows[:-1] if row.HasField("saving") and not row.reason]
    if not rivals or not verdict.tiles:
        return verdict
    closest = min(
        rivals, key=lambda row: (row.metrics.firm_lateness, row.metrics.safety_shortfall, row.objective_value)
    )
    tiles = [*_objective(plan), _saving(plan, closest), _on_time(plan), *_bound(plan)]
    return verdict._replace(tiles=tiles)


def _saving(plan: PlanView, rival: ComparisonRow) -> Tile:
    """Lateness ranks first, so the next best way can be the cheaper one."""
    share = f"{percent(rival.saving / rival.objective_value)} against" if rival.objective_value else "Against"
    theirs, own = ((each.firm_lateness, each.safety_shortfall) for each in (rival.metrics, plan.solution.metrics))
    later = ", which is later" if theirs > own else ""
    note = f"{share} “{rival.title}”{later}"
    return Tile("Saving on the next best way", *_amount(plan, rival.saving), note)


def _leading(plan: PlanView) -> list[Tile]:
    if plan.punctuality.dated:
        return [_on_time(plan), *_days_late(plan), *_changed(plan), *_objective(plan)]
    return [*_objective(plan), *_changed(plan), _on_time(plan)]


def _changed(plan: PlanView) -> list[Tile]:
    if not plan.is_replan:
        return []
    late = [change.demand or change.order for change in plan.solution.changes if change.became_late]
    notes = [f"Stability {words_for(Stability, plan.problem.stability)}"] if plan.problem.stability else []
    notes += [f"Became late: {some_of(late, len(late))}" if late else "Nothing became late"] * plan.has_due_dates
    return [Tile("Changed runs", f"{plan.solution.metrics.changed_runs:,}", note=". ".join(notes), alert=bool(late))]


def _objective(plan: PlanView) -> list[Tile]:
    solution, figures = plan.solution, plan.figures
    note = f"{count(solution.metrics.batches, 'batch')}, {count(solution.metrics.setups, 'setup')}"
    per_part = figures.flow_per_part(solution)
    if per_part and figures.hides_objective:
        note = f"From start to shipping, for the average part. {note}"
        tiles = [Tile("Flow time", *_figure(per_part), note, key="objective")]
    else:
        note = f"{per_part} from start to shipping, for the average part. {note}" if per_part else note
        tiles = [Tile(figures.objective_title, *_amount(plan, without_penalties(solution)), note, key="objective")]
    if (solution.change_penalty or plan.problem.change_penalty) and not plan.problem.stability:
        runs = count(solution.metrics.changed_runs, "changed run")
        note = f"{runs}. With it, {figures.objective(solution.objective_value)}"
        tiles.append(Tile("Change penalty", *_amount(plan, solution.change_penalty), note))
    if solution.safety_penalty:
        note = f"For safety time that is used. With it, {figures.objective(solution.objective_value)}"
        tiles.append(Tile("Safety penalty", *_amount(plan, solution.safety_penalty), note))
    if not plan.minimises_cost and solution.cost.total:
        note = "Priced, but not minimised"
        tiles.append(Tile("Total cost", money(solution.cost.total), figures.currency, note, key="cost"))
    return tiles


def _safety(plan: PlanView) -> list[Tile]:
    if not (shortfall := plan.solution.metrics.safety_shortfall):
        return []
    note = plan.figures.orders_in_safety_time(plan.problem, plan.solution)
    return [Tile("Safety shortfall, weighted", plan.figures.duration(shortfall), note=note)]


def _slip(plan: PlanView) -> list[Tile]:
    slip, note = plan.solution.metrics.slip, "Not all that was frozen or under way could be kept"
    return [Tile("Slip", plan.figures.duration(slip), note=note, alert=True)] if slip else []


def _to_buy(plan: PlanView) -> list[Tile]:
    pegging = plan.pegging
    notes = ". ".join(filter(None, (pegging.describe_purchases(), pegging.describe_receipts())))
    if not (pegging.purchases or notes):
        return []
    is_overdue = any(row.overdue for row in pegging.purchases)
    figure, _, unit = count(len(pegging.purchases), "purchase").partition(" ")
    return [Tile("To buy", figure, unit, notes or "None is urgent", alert=is_overdue)]


def _on_time(plan: PlanView) -> Tile:
    punctuality = plan.punctuality
    if not punctuality.dated:
        return Tile("On time", "–", note="Nothing for a customer has a due date")
    note = f"{punctuality.on_time:,} of {punctuality.dated:,}"
    if left_out := sum(not order.batches for order in plan.solution.orders):
        note += f". The plan leaves out {count(left_out, 'order')}"
    elif undated := len(plan.solution.demands) - punctuality.demands:
        note += f". Not counted: {count(undated, 'demand')} with no date"
    title = f"{punctuality.subject.capitalize()} on time"
    return Tile(title, *_figure(punctuality.share), note, alert=punctuality.on_time < punctuality.dated, key="on-time")


def _days_late(plan: PlanView) -> list[Tile]:
    punctuality, figures = plan.punctuality, plan.figures
    if not punctuality.lateness:
        return []
    days = _figure(figures.days(punctuality.lateness))
    return [Tile("Late in all", *days, punctuality.worst, alert=True, key="lateness")]


def _firm_lateness(plan: PlanView) -> list[Tile]:
    lateness, note = plan.solution.metrics.firm_lateness, plan.figures.unavoidable_lateness(plan.solution)
    return [Tile("Weighted lateness", *_figure(plan.figures.days(lateness)), note)] if note else []


def _bound(plan: PlanView) -> list[Tile]:
    solution, title, is_hidden = plan.solution, "Gap to the bound", plan.figures.hides_objective
    if solution.status == pb.STATUS_OPTIMAL:
        return [Tile(title, "0", "%", "Proved: no plan is better")]
    if solution.lower_bound > 0 and solution.HasField("relative_gap"):
        rivals = "plan as punctual" if plan.has_due_dates else "plan"
        bound = "better by more" if is_hidden else f"below {plan.figures.objective(solution.lower_bound)}"
        return [Tile(title, percent(solution.relative_gap).removesuffix(" %"), "%", f"No {rivals} is {bound}")]
    if is_hidden:
        return []
    if solution.lower_bound <= 0:
        return [Tile(title, "Unknown", note="No bound was proved")]
    note = "For plans as punctual. Less lateness may be possible"
    return [Tile("Lower bound", *_amount(plan, solution.lower_bound), note)]


def _busiest(plan: PlanView) -> list[Tile]:
    loads = [load for load in plan.solution.machines if load.runs and not plan.machines[load.machine].unlimited]
    if not loads:
        return []
    top = max(loads, key=lambda load: load.utilisation)
    note = f"{top.machine}, of its open time"
    skill = max(plan.solution.skills, key=lambda load: load.utilisation, default=pb.SkillUsage())
    if skill.work_time:
        note += f". Busiest skill: {skill.skill}, {100 * skill.utilisation:.0f} %"
    return [Tile("Busiest machine", f"{100 * top.utilisation:.0f}", "%", note)]


def _amount(plan: PlanView, value: float) -> tuple[str, str]:
    """An objective value, and its unit."""
    return _figure(plan.figures.objective(value))


def _figure(text: str) -> tuple[str, str]:
    """Splits a number from its unit. A duration such as "2 h 10 min" stays whole."""
    figure, _, unit = text.partition(" ")
    return (text, "") if _DURATION.fullmatch(text) else (figure, unit)
