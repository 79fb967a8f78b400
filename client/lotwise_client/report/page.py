"""Fills the templates. Each section's figures come from the module of its name."""

from functools import cache
from pathlib import Path

import jinja2

from lotwise.v1.comparison_pb2 import Comparison
from lotwise.v1.explanation_pb2 import Explanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import ScenarioComparison
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.files.atomic import write_atomically
from lotwise_client.presentation.figures import count, money, percent, warnings_beside_conflict
from lotwise_client.presentation.pegging import source_of
from lotwise_client.presentation.scenario_table import ScenarioTable
from lotwise_client.report import assets, changes, gantt, load, materials, reasons, tables, trade_off, verdict, ways
from lotwise_client.report.plan import PlanView


def write_plan_page(path: Path, problem: Problem, solution: Solution, explanation: Explanation | None = None) -> None:
    plan = PlanView(problem, solution)
    _write(path, "plan.html", plan, explanation or Explanation(), verdict=verdict.of_plan(plan))


def write_comparison_page(path: Path, problem: Problem, comparison: Comparison) -> None:
    plan = PlanView(problem, comparison.solution)
    _write(
        path,
        "comparison.html",
        plan,
        Explanation(),
        verdict=verdict.of_comparison(plan, comparison),
        ways=ways.tabulate(comparison),
        trade_off=trade_off.draw(plan, comparison.trade_off),
    )


def write_scenarios_page(path: Path, problem: Problem, comparison: ScenarioComparison) -> None:
    table = ScenarioTable(problem, comparison)
    has_plan = any(each.rank for each in table.outcomes)
    headline = verdict.ReportVerdict("good" if has_plan else "bad", table.verdict, table.ranking, [])
    context = {
        "assets": assets.load(),
        "plan": PlanView(problem, table.outcomes[0].solution),
        "gantt": None,
        "demands": None,
    }
    page = _templates().get_template("scenarios.html").render(context, verdict=headline, table=table)
    write_atomically(path, page.encode())


def _write(path: Path, template: str, plan: PlanView, explanation: Explanation, **sections: object) -> None:
    context = {
        "assets": assets.load(),
        "plan": plan,
        "figures": plan.figures,
        "warnings": warnings_beside_conflict(plan.solution),
        "gantt": gantt.chart_data(plan),
        "demands": materials.demand_rows(plan),
        "purchases": materials.purchase_rows(plan),
        "receipts": materials.receipt_rows(plan),
        "changes": changes.change_rows(plan),
        "abandoned": changes.abandoned_runs(plan),
        "reasons": reasons.gather(plan, explanation),
        "load": load.load_tables(plan),
        "costs": tables.cost_rows(plan),
        "orders": tables.order_rows(plan),
        "machines": tables.machine_rows(plan),
        "skills": tables.skill_rows(plan),
        "people": tables.person_rows(plan),
    }
    write_atomically(path, _templates().get_template(template).render(context | sections).encode())


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lotwise_client.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"money": money, "percent": percent, "counted": count, "source_of": source_of}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
