import json
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from lotwise_client import read_solution, write_problem
from tests.support.servers import (
    FOR_EVER,
    LOTWISE,
    Service,
    endless_fields,
    environment,
    posix_only,
    tiny,
    tiny_fields,
    until,
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("server"), "--max-queued-jobs", 2) as service:
        yield service


def jobs_in(result):
    return [json.loads(line) for line in result.out.splitlines()]


def test_a_batch_gives_one_result_for_each_file_despite_bad_ones_and_a_full_queue(run, save):
    for quantity in range(7):  # 0 is not valid
        save(tiny_fields(quantity), f"plans/q{quantity}.json")
    Path("plans/broken.json").write_text("{")
    result = run("jobs", "submit", "plans/*.json", "--wait", "--output", "results/today")
    assert result.status == 2
    makespans = {path.stem: read_solution(path).objective_value for path in Path("results/today").iterdir()}
    assert makespans == {f"q{quantity}": 5 + 2 * quantity for quantity in range(1, 7)}
    assert "8 files: 2 refused, 6 succeeded." in result.out
    assert "q0.json: orders[0].quantity" in result.err
    assert "broken.json: line 1" in result.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["other/plant.json", "--wait", "--output", "results"], "2 files would have the result"),
        (["--wait", "--output", "."], "is an input"),
        (["--output", "results"], "needs --wait"),
        (["--wait", "--resume"], "needs --output"),
        (["other/plant.json", "--priority", "5000"], "--priority"),
    ],
)
def test_a_batch_that_cannot_work_is_refused_whole(run, save, flags, words):
    save(tiny_fields(), "other/plant.json")
    result = run("jobs", "submit", save(tiny_fields()), *flags)
    assert (result.status, result.out, result.err.count(words)) == (2, "", 1)


def test_files_that_differ_by_suffix_keep_it_and_excels_lock_file_is_passed_over(run, save):
    for name in ("a", "b"):
        save(tiny_fields(), f"plans/{name}.json")
    write_problem("plans/a.xlsx", tiny())
    Path("plans/~$a.xlsx").write_text("locked")
    assert run("jobs", "submit", "plans/*", "--wait", "--output", "results").status == 0
    assert sorted(path.name for path in Path("results").iterdir()) == ["a.json.json", "a.xlsx.json", "b.json"]


@pytest.mark.parametrize("files", [["plans"], ["plans/a.json", "plans/b.json"]])
def test_solve_says_how_to_solve_many_files(save, files):
    for name in ("a", "b"):
        save(tiny_fields(), f"plans/{name}.json")
    result = subprocess.run([*LOTWISE, "solve", *files], capture_output=True, text=True, env=environment(), check=False)
    assert (result.returncode, result.stderr.count("error:"), result.stderr.count("lotwise jobs submit")) == (2, 1, 1)


def test_a_long_path_can_have_a_request_id(run, save):
    submit = "jobs", "submit", save(tiny_fields(), f"{'ö' * 100}.json"), "--request-id", "x" * 180, "--wait", "--json"
    assert jobs_in(run(*submit))[0]["id"] == jobs_in(run(*submit))[0]["id"]


def test_one_job_through_every_action(run, save):
    submit = "jobs", "submit", save(tiny_fields()), "--request-id", "monday", "--label", "shift=early", "--json"
    (job,) = jobs_in(run(*submit))
    assert [again["id"] for again in jobs_in(run(*submit))] == [job["id"]]
    watched = run("jobs", "watch", job["id"], "--json")
    assert (watched.status, jobs_in(watched)[-1]["solution"]["objective_value"]) == (0, 13)
    assert "Makespan 13 min" in run("jobs", "get", job["id"]).out
    assert jobs_in(run("jobs", "cancel", job["id"], "--json"))[0]["state"] == "JOB_STATE_SUCCEEDED"
    listed = run("jobs", "list", "--state", "succeeded", "--label", "shift=early").out
    assert (listed.count("succeeded"), job["id"] in listed, "file=plant.json" in listed) == (1, True, True)
    assert run("jobs", "delete", job["id"]).status == 0
    assert run("jobs", "get", job["id"]).status == 2


@posix_only
def test_an_embedded_batch_writes_results_as_they_come_and_ctrl_c_cancels_the_rest(save):
    files = [save(tiny_fields(), "quick.json"), save(endless_fields(), "slow.json"), save(tiny_fields(), "last.json")]
    command = [*LOTWISE, "jobs", "submit", *files, "--wait", "--output=results", f"--time-limit={FOR_EVER}", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment(LOTWISE_CORES="1")) as process:
        assert json.loads(process.stdout.readline())["state"] == "JOB_STATE_SUCCEEDED"
        assert read_solution("results/quick.json").objective_value == 13
        process.send_signal(signal.SIGINT)
        rest = [json.loads(line) for line in process.stdout]
    assert process.returncode == 130
    assert sorted((job["labels"]["file"], job["state"]) for job in rest) == [
        ("last.json", "JOB_STATE_CANCELLED"),
        ("slow.json", "JOB_STATE_CANCELLED"),
    ]
    assert not {"slow.json", "last.json"} & {path.name for path in Path("results").iterdir()}


def test_resuming_solves_only_the_files_with_no_sound_and_fresh_result(run, save):
    files = [save(tiny_fields(), f"{name}.json") for name in ("done", "edited", "damaged", "cut")]
    submit = "jobs", "submit", *files, save(tiny_fields(0), "bad.json"), "--wait", "--output", "results"
    assert run(*submit).out.splitlines()[-2:] == ["5 files: 4 succeeded, 1 refused.", "Look into: bad.json."]
    for file in files:
        os.utime(file, (0, 0))
    save(tiny_fields(5), "edited.json")
    os.utime("results/edited.json", (1, 1))
    Path("results/damaged.json").write_text("{")
    Path("results/cut.json").rename("results/cut.unfinished.json")
    result = run(*submit, "--resume")
    assert (result.status, result.out.splitlines()[-2]) == (2, "5 files: 1 skipped, 3 succeeded, 1 refused.")
    makespans = {path.stem: read_solution(path).objective_value for path in Path("results").iterdir()}
    assert makespans == {"done": 13, "edited": 15, "damaged": 13, "cut": 13}


def test_a_job_that_is_cut_short_replaces_no_result(run, save, client):
    def cancel_once_it_has_a_plan():
        until(lambda: any(job.solution.status for job in client.list_jobs(labels={"file": "long.json"})))
        client.cancel_job(next(client.list_jobs(labels={"file": "long.json"})).id)

    save({"objective_value": 1}, "results/long.json")
    with ThreadPoolExecutor() as pool:
        cancelled = pool.submit(cancel_once_it_has_a_plan)
        flags = "--wait", "--output=results", f"--time-limit={FOR_EVER}", "--workers=1"
        run("jobs", "submit", save(endless_fields(), "long.json"), *flags)
        cancelled.result()
    assert read_solution("results/long.json").objective_value == 1
    assert len(read_solution("results/long.unfinished.json").orders) == 30


def test_get_writes_a_jobs_plan_in_any_form(run, client, save):
    given = tiny(labels={"Customer": "K7"})
    job = client.wait_job(client.submit_job(given).id)
    assert client.get_job_problem(job.id) == given
    assert run("jobs", "get", job.id, "-o", "plan.json", "-o", "plan", "-o", "plan.html").status == 0
    assert read_solution("plan.json") == job.solution
    assert "K7" in Path("plan/orders.csv").read_text("utf-8")
    assert "plank" in Path("plan.html").read_text("utf-8")
