"""A comparison of scenarios, as one table and a few lines on each."""

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import ScenarioComparison
from lotwise_client.cli.terminal import print_columns, print_line
from lotwise_client.presentation.scenario_table import ScenarioTable

MOST_NAMED = 5


def print_scenarios(problem: Problem, comparison: ScenarioComparison) -> None:
    """The table comes last, where a long output leaves it on the screen."""
    table = ScenarioTable(problem, comparison)
    for outcome in table.outcomes:
        lines, differences = table.notes(outcome), table.differences(outcome)
        gains = [each for each in differences if each.is_gain]
        for title, own in (("Gain", gains), ("Lose", differences[len(gains) :][::-1])):
            named = "; ".join(f"{each.name} by {each.by}, to {each.after}" for each in own[:MOST_NAMED])
            more = f"; and {len(own) - MOST_NAMED:,} more" if len(own) > MOST_NAMED else ""
            lines += [f"{title}: {named}{more}."] if own else []
        if lines:
            print_line(outcome.name, "bold")
        for line in lines:
            print_line(f"  {line}")
    columns = {"Scenario": [each.name for each in table.outcomes]}
    columns |= {f">{title}": cells for title, cells in table.columns.items()}
    print_columns(columns, alerts=[number for number, each in enumerate(table.outcomes) if not each.rank])
    print_line(f"{table.ranking} The first row was searched too, so it may be better than the plan.", "dim")
    print_line()
    print_line(table.verdict, "bold")
