"""The option `timestamps`, in every call that gives a Solution, and in a plan that comes back."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from google.protobuf.message import Message

from lotwise.v1 import Problem, Scenario, Solution
from lotwise_client import read_problem, read_solution, write_solution
from lotwise_models.compile.timestamps import add_timestamps
from tests.compatibility.samples import filled
from tests.support.cases import problem
from tests.support.servers import FOR_EVER, tiny, tiny_fields
from tests.support.sheets import drop_timestamps

SHOP = Path(__file__).parents[2] / "examples/machine-shop"
START = datetime(2027, 3, 1, 5, tzinfo=UTC)
DATED = problem(tiny_fields() | {"start": "2027-03-01T05:00:00Z", "time_unit": "TIME_UNIT_HOUR"})
NO_TIMES = {  # the other numbers of a Solution are amounts, shares and durations
    *("objective_value", "lower_bound", "relative_gap", "change_penalty", "firm_lateness_bound", "safety_penalty"),
    *("lateness", "quantity", "share", "utilisation", "actual_flow_time", "firm_lateness", "slip", "safety_shortfall"),
    *("setup_time", "run_time", "open_time", "work_time", "duty_time", "weekly_work", "weekly_capacity"),
}


def messages(message):
    yield message
    for field, value in message.ListFields():
        for item in value if field.is_repeated else [value]:
            yield from messages(item) if isinstance(item, Message) else ()


def without_timestamps(solution):
    bare = Solution.FromString(solution.SerializeToString())
    drop_timestamps(bare)
    return bare


def test_each_time_gets_its_moment():
    solution = without_timestamps(filled(Solution()))
    solution.start.FromDatetime(START)
    solution.time_unit = "TIME_UNIT_HOUR"
    add_timestamps(solution, "timestamps")
    times = [
        (message, field.name, value)
        for message in messages(solution)
        for field, value in message.ListFields()
        if field.type == field.TYPE_DOUBLE and field.name not in NO_TIMES and message.DESCRIPTOR.name != "Cost"
    ]
    assert len(times) > 25
    for message, name, hours in times:
        moment = getattr(message, f"{name}_at")
        if not isinstance(hours, float):
            [moment], [hours] = moment, hours
        assert moment.ToDatetime(UTC) == START + timedelta(hours=hours), name


@pytest.mark.parametrize("wanted", [False, True])
def test_every_call_and_job_gives_them_only_when_asked(client, wanted):
    plan = client.solve(DATED)
    solutions = [
        *(response.solution for response in client.solve_stream(DATED, timestamps=wanted)),
        client.evaluate(DATED, plan, timestamps=wanted),
        client.compare(DATED, timestamps=wanted).solution,
        client.explain(DATED, plan, timestamps=wanted).solution,
        client.wait_job(client.submit_job(DATED, timestamps=wanted).id).solution,
    ]
    for solution in solutions:
        step = solution.orders[0].batches[0].steps[0]
        assert step.end_at.ToDatetime(UTC) == START + timedelta(hours=13) if wanted else not step.HasField("end_at")
        assert not (step.HasField("setup_end_at") or solution.warnings)


def test_a_promise_and_scenarios_give_them_too(client):
    plan = client.solve(DATED)
    followed = Problem(baseline=plan)
    followed.MergeFrom(DATED)
    followed.orders[0].due = 13
    solutions = [client.promise(followed, "plank", 3, timestamps=True).solution]
    compared = client.compare_scenarios(followed, [Scenario(name="Same", problem=followed)], timestamps=True)
    solutions += [each.solution for each in compared.scenarios]
    assert [each.orders[0].ready_at.ToDatetime(UTC) for each in solutions] == [START + timedelta(hours=13)] * 3


def test_a_problem_with_no_start_gets_a_warning(client):
    [warning] = client.solve(tiny(), timestamps=True).warnings
    assert (warning.code, warning.field) == ("no_effect", "options.timestamps")


def test_a_plan_with_them_is_the_same_baseline_also_through_a_file(client, tmp_path):
    shop = read_problem(SHOP / "export", mapping=SHOP / "mapping.toml")
    responses = client.solve_stream(shop, time_limit=FOR_EVER, timestamps=True)
    plan = next(response.solution for response in responses if response.solution.orders)
    responses.close()
    write_solution(tmp_path / "plan.json", shop, plan)
    assert json.loads((tmp_path / "plan.json").read_bytes())["pegs"][0]["needed_at"]
    assert read_solution(tmp_path / "plan.json") == plan
    assert client.evaluate(shop, plan) == client.evaluate(shop, without_timestamps(plan))
    replans = [Problem.FromString(shop.SerializeToString()) for _ in range(2)]
    for replan, baseline in zip(replans, (plan, without_timestamps(plan)), strict=True):
        replan.baseline.CopyFrom(baseline)
    assert client.validate(replans[0]) == client.validate(replans[1])
    assert client.solve(replans[0], repair_only=True, time_limit=FOR_EVER).metrics.changed_runs == 0


def test_an_edit_of_the_moment_alone_is_not_passed_over_in_silence(client):
    plan = client.solve(DATED, timestamps=True)
    plan.orders[0].batches[0].steps[0].start_at.seconds += 60
    [warning] = client.evaluate(DATED, plan).warnings
    assert (warning.code, warning.field) == ("no_effect", "plan.orders[0].batches[0].steps[0].start_at")
