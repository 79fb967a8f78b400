"""`lotwise replan`, and replans in the other commands."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from lotwise_client import read_problem, read_solution, write_problem, write_solution
from tests.support import mornings
from tests.support.mornings import PLANT, column, fill_in
from tests.support.servers import tiny_fields

RUSH = {"id": "Rush", "product": "P", "quantity": 5, "due": 240}
NOW = ("--now", "2027-03-01 08:45")
QUICK = ("--time-limit", 1, "--workers", 1)


@pytest.fixture(autouse=True)
def _planned(save):
    save(PLANT)
    for name in ("plan.json", "plan.xlsx"):
        write_solution(name, *mornings.planned())


@pytest.fixture
def replan(run):
    return lambda *arguments, file="plant.json", plan="plan.json": run("replan", file, plan, *arguments, *QUICK)


def runs(path):
    batches = [batch for order in read_solution(path).orders for batch in order.batches]
    return {(batch.id, step.operation): (step.start, step.end) for batch in batches for step in batch.steps}


def errors(result):
    assert result.status == 2
    return [line.removeprefix("error: ") for line in result.err.splitlines() if line.startswith("error: ")]


def test_two_mornings_with_nothing_but_workbooks(save, replan, run):
    write_problem("plant.xlsx", read_problem(save(PLANT | {"orders": [*PLANT["orders"], RUSH]})))
    entries = {"Actual end": "7:50", "Actual quantity": 8}, {"Actual start": "7:55", "Time left (min)": 15}
    fill_in("plan.xlsx", ("Lathe", "A/1", entries[0]), ("Lathe", "A/2", entries[1]))
    result = replan(*NOW, "-o", "second.xlsx", "-o", "second.json", file="plant.xlsx", plan="plan.xlsx")
    assert result.status == 0
    second = runs("second.json")
    assert (second["A/1", "turn"], second["A/2", "turn"]) == ((30, 110), (115, 180))
    assert second["A/3", "turn"][0] >= 180
    assert sum(batch.size for batch in read_solution("second.json").orders[0].batches) == 40
    assert column("second.xlsx", "Lathe", "Status")[:3] == ["done", "running", "new"]
    assert {"order added", "batch added", "run moved"} <= set(column("second.xlsx", "Changes", "Change"))
    assert run("evaluate", "plant.xlsx", "second.xlsx").status == 0

    fill_in("second.xlsx", ("Lathe", "A/2", {"Actual end": "9:10"}))
    assert replan("--now", 200, "-o", "third.json", file="plant.xlsx", plan="second.xlsx").status == 0
    third = runs("third.json")
    assert (third["A/1", "turn"], third["A/2", "turn"]) == ((30, 110), (115, 190))
    assert min(third[batch, "turn"][0] for batch in column("second.xlsx", "Lathe", "Batch")[2:]) >= 200


def test_the_output_says_what_changed(save, replan, run):
    machines = [{"id": "Saw"}, {"id": "Lathe", "downtimes": [{"start": 210, "end": 230}]}, {"id": "Spare"}]
    save(PLANT | {"machines": machines})
    result = replan(*NOW, "--frozen-until", "2027-03-01 10:00", "--change-penalty", 5, "-o", "next.xlsx")
    assert "A ready 20 min later, 1 run moved (1 frozen)" in " ".join(result.out.split())
    assert result.out.splitlines()[-4:] == [
        "Replanned from 2027-03-01 08:45, frozen until 2027-03-01 10:00.",
        "Changes: 1 run moved (1 frozen).",
        "Change penalty 5 min, for 1 changed run (moved, resized or removed).",
        "Slip 20 min: not all that was frozen or under way could be kept. The warnings say what.",
    ]
    assert "Makespan with the change penalty 4 h 55 min" in result.out
    assert column("next.xlsx", "Lathe", "Status") == ["done", "done", "running", "frozen, moved"]

    pasted = PLANT | {"machines": machines, "now": 165, "baseline": json.loads(Path("plan.json").read_text())}
    assert "Changes: 1 run moved" in run("solve", save(pasted | {"frozen_until": 240}), *QUICK).out
    submitted = run("jobs", "submit", "plant.json", "--wait", "--json", *QUICK)
    assert "Changes: 1 run moved" in run("jobs", "get", json.loads(submitted.out)["id"]).out


def test_flags_replace_what_the_file_says(save, replan):
    assert errors(replan()) == ["--now is needed, since plant.json does not say what time it is."]
    save(PLANT | {"now_at": "2027-03-01T06:00:00Z", "frozen_until": 100, "change_penalty": 1000})
    assert "Replanned from 2027-03-01 07:00, frozen until 2027-03-01 07:40.\nChanges: none." in replan().out
    solution = json.loads(replan("--now", 70.5, "--frozen-until", "1 March 2027", "--json").out)
    assert (solution["now"], solution["frozen_until"]) == (70.5, 18 * 60)


def test_now_may_be_the_computers(save, replan):
    start = datetime.now(UTC).replace(microsecond=0)
    write_solution("plan.json", *mornings.planned(start=start.isoformat()))
    save(PLANT | {"start": start.isoformat()})
    solution = json.loads(replan("--now", "now", "--json").out)
    assert solution["now"] <= (datetime.now(UTC) - start).total_seconds() / 60


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--now", "08:00", "has no date"),
        ("--now", "0800", "has no date"),
        ("--now", "03/04/2027 08:00", "the day or the month first"),
        ("--now", "20270301", "may be a date or a number of minutes"),
        ("--now", "2027-03-28 02:30", "does not exist on that day"),
        ("--now", "2027-10-31 02:30", "comes twice"),
        ("--now", "2027-02-30", "is no date"),
        ("--now", "1,5", "is no date"),
        ("--now", "1e999", "finite"),
        ("--now", "9999-01-01", "horizon"),
        ("--frozen-until", "+60", "is no date"),
        ("--frozen-until", "4h", "is no date"),
        ("--change-penalty", "-1", "-1"),
    ],
)
def test_a_bad_flag_is_named(replan, flag, text, message):
    (error,) = errors(replan(*NOW, flag, text))
    assert (error.partition(": ")[0], message in error) == (flag, True), error


def test_a_date_needs_a_start(save, replan):
    (error,) = errors(replan(*NOW, file=save({name: PLANT[name] for name in ("machines", "products", "orders")})))
    assert "The problem has no start, and so no dates: write a number of minutes" in error


def test_each_fault_is_shown_against_its_own_file(save, replan):
    plant, plan = mornings.planned()
    plan.orders[0].batches[1].size = -1
    write_solution("plan.json", plant, plan)
    for size in (5, 6):
        plant.orders[0].pins.add(batch="A/4", size=size)
    plant.orders[0].progress.add(batch="A/7", state="PROGRESS_STATE_DONE")
    write_problem("plant.xlsx", plant)
    found = dict(error.split(": Order ") for error in errors(replan(*NOW, file="plant.xlsx")))
    assert list(found) == ["plan.json: orders[0].batches[1].size", "plant.xlsx: Progress!B2", "plant.xlsx: Pins!C3"]
    assert "Pins!C2 pins it otherwise" in found["plant.xlsx: Pins!C3"]


def test_more_parts_than_were_ordered_name_the_cell(replan):
    fill_in("plan.xlsx", ("Lathe", "A/2", {"Actual quantity": 11}))
    (error,) = errors(replan(*NOW, plan="plan.xlsx"))
    assert error.startswith("plan.xlsx: Lathe!M3: ")


def test_a_sheet_user_reads_column_titles(run):
    plant = read_problem("plant.json")
    plant.orders[0].MergeFrom(type(plant.orders[0])(id="late_cost_rate", late_cost_rate=1))
    write_problem("plant.xlsx", plant)
    assert 'Order "late_cost_rate": it has a Late cost but no due date' in run("validate", "plant.xlsx").err


def test_sheets_with_no_start_keep_the_plans(replan, run):
    write_problem("plant", read_problem("plant.json"))
    Path("plant/settings.csv").write_text("Time zone,Europe/Berlin\nObjective,makespan")
    result = replan(*NOW, "--json", file="plant")
    assert json.loads(result.out)["now"] == 165
    assert "Time 0 is the plan's, 2027-03-01 06:00" in result.err
    assert run("evaluate", "plant", "plan.json").status == 0


def test_actuals_are_never_passed_over_in_silence(replan, run):
    content = fill_in(Path("plan.xlsx"), ("Lathe", "A/2", {"Actual end": "8:40"})).read_bytes()
    assert "warning: plan.xlsx has actuals in 1 row, which were not read" in replan(*NOW).err
    assert "which would be lost" in errors(replan(*NOW, "-o", "plan.xlsx"))[0]
    assert "lotwise replan PROBLEM PLAN" in errors(replan(*NOW, file="plan.xlsx"))[0]
    assert "`lotwise replan` reads them" in run("evaluate", "plant.json", "plan.xlsx").err
    assert Path("plan.xlsx").read_bytes() == content


@pytest.mark.parametrize(("place", "plan"), [("plant/monday.csv", "plan.json"), ("plan.csv", "plan.csv")])
def test_one_table_of_lists_is_read_in_the_problems_folder_or_beside_its_plan(replan, place, plan):
    write_problem("plant", read_problem("plant.json"))
    write_solution("lists.csv", *mornings.planned())
    Path(place).write_bytes(
        Path("lists.csv").read_bytes().replace(b"A/2,P,turn,10,dispatch,,", b"A/2,P,turn,10,dispatch,,8:40")
    )
    assert replan(*NOW, "-o", "next.json", file="plant", plan=plan).status == 0
    assert runs("next.json")["A/2", "turn"] == (90, 160)


def test_what_is_no_plan_is_refused(save, replan):
    write_problem("plant.xlsx", read_problem("plant.json"))
    write_solution("lists.csv", *mornings.planned())
    assert "The plan comes second" in errors(replan(*NOW, plan="plant.xlsx"))[0]
    assert "no lists.json beside it" in errors(replan(*NOW, plan="lists.csv"))[0]
    assert "holds no schedule" in errors(replan(*NOW, plan=save({"status": "STATUS_INFEASIBLE"}, "none.json")))[0]


def test_the_workbook_of_a_result_with_no_schedule_is_explained_but_not_replanned(save, replan, run):
    save(PLANT | {"orders": [PLANT["orders"][0] | {"deadline": 1}]})
    assert run("solve", "plant.json", "-o", "none.xlsx").status == 1
    explained = run("explain", "plant.json", "none.xlsx")
    assert (explained.status, "orders[0].deadline" in explained.out) == (1, True)
    assert "holds no schedule" in errors(replan(*NOW, plan="none.xlsx"))[0]


@pytest.mark.parametrize("plan", ["plan.json", "plan.xlsx"])
def test_a_breakdown_under_runs_that_nobody_reported_is_pointed_out(save, replan, plan):
    save(PLANT | {"machines": [{"id": "Saw", "downtimes": [{"start": 40, "end": 50}]}, *PLANT["machines"][1:]]})
    assert 'though machine "Saw" was down in that time' in replan(*NOW, plan=plan).err


def test_what_was_begun_for_a_cancelled_order_is_told(save, replan):
    save(PLANT | {"orders": [RUSH]})
    out = replan(*NOW).out
    assert "Closed or abandoned, and no longer priced: 7 begun runs of A." in out
    assert ("Changes: 1 order closed, 1 order added." in out, "removed" in out) == (True, False)


def test_a_fault_of_a_plans_workbook_names_its_cell(save, run):
    (error,) = errors(run("evaluate", save(PLANT | {"orders": [RUSH]}), "plan.xlsx"))
    assert error.startswith("plan.xlsx: Baseline!A2: ")


def test_repair_only_stops_at_the_baseline(replan):
    result = replan(*NOW, "--repair-only", "-o", "next.json")
    assert (result.status, "with no search" in result.out, runs("next.json")) == (0, True, runs("plan.json"))


def test_repair_only_without_a_baseline_is_warned_of_by_its_flag(run):
    assert "--repair-only: repair_only has no effect" in run("solve", "plant.json", "--repair-only", *QUICK).err


def test_timestamps_without_a_start_are_warned_of_by_their_flag(run, save):
    assert "--timestamps: timestamps has no effect" in run("solve", save(tiny_fields()), "--timestamps").err


@pytest.mark.parametrize(
    "command",
    [
        "solve plant.json",
        "evaluate plant.json plan.json",
        "move plant.json plan.json --batch A/1 --operation cut --start 9",
        "promise plant.json plan.json --item plank --quantity 1 --seed 2",
    ],
)
def test_timestamps_are_given_when_asked_for(run, save, command):
    run("solve", save(tiny_fields() | {"start": "2027-03-01T06:00:00Z"}), "--output", "plan.json")
    printed = [run(*command.split(), "--json", *flags).out for flags in ((), ("--timestamps",))]
    assert ["leave_at" in each for each in printed] == [False, True]


def test_a_level_of_stability_replaces_the_files_penalty_and_the_other_way_round(save, replan):
    rush = {"orders": [*PLANT["orders"], RUSH]}
    result = replan(*NOW, "--stability", "high", file=save(PLANT | rush | {"change_penalty": 1e-6}, "penalty.json"))
    assert (result.status, "Stability high: " in result.out, "Change penalty" in result.out) == (0, True, False)
    write_problem("level.xlsx", read_problem(save(PLANT | rush | {"stability": "STABILITY_LOW"}, "level.json")))
    assert "Stability low: " in replan(*NOW, file="level.xlsx").out
    result = replan(*NOW, "--change-penalty", 5, file="level.xlsx")
    assert (result.status, "Stability" in result.out, "Change penalty" in result.out) == (0, False, True)
