import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from lotwise_client import read_solution
from lotwise_client.cli import COMMANDS, main
from lotwise_client.formats.writers import SOLUTION_WRITERS
from tests.support.servers import (
    FOR_EVER,
    LOTWISE,
    PATIENCE,
    endless,
    endless_fields,
    environment,
    lotwise,
    posix_only,
    tiny_fields,
    until,
)


def rows(text):
    return [line.split() for line in text.splitlines()]


@pytest.mark.parametrize("command", [["solve"], ["replan"], ["jobs", "submit"]])
def test_a_commands_help_loads_no_solver_and_no_workbook_library(command):
    script = "import sys, atexit, lotwise_client.cli as c; atexit.register(lambda: print(*sys.modules)); c.main()"
    result = subprocess.run([sys.executable, "-c", script, *command, "-h"], capture_output=True, text=True, check=True)
    assert "--time-limit" in result.stdout
    assert not {"lotwise_server", "lotwise_models", "numpy", "xlsxwriter", "jinja2"} & set(result.stdout.split())


def test_help_loads_nothing_heavy():
    script = "import sys, atexit, lotwise_client.cli as c; atexit.register(lambda: print(*sys.modules)); c.main(['-h'])"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "solve" in words
    assert not {"grpc", "rich", "google.protobuf", "lotwise_server"} & set(words)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: lotwise {command}" in capsys.readouterr().out


def test_every_example_is_listed_and_valid(run, capsys, tmp_path):
    assert main(["example"]) == 0
    names = [row[0] for row in rows(capsys.readouterr().out)]
    assert names[0] == "machine-shop" and "pump-parts" in names
    for name in names[1:]:
        main(["example", name])
        (tmp_path / "plant.json").write_text(capsys.readouterr().out, "utf-8")
        assert run("validate", tmp_path / "plant.json").status == 0
    assert main(["example", "../pyproject"]) == 2


def test_an_example_of_several_files_is_copied_and_replaces_nothing(run, tmp_path):
    assert main(["example", "machine-shop"]) == 2
    copy = ["example", "machine-shop", "--output", str(tmp_path / "shop")]
    assert main(copy) == 0
    assert run("validate", tmp_path / "shop/export", "--mapping", tmp_path / "shop/mapping.toml").status == 0
    (tmp_path / "shop/mapping.toml").write_text("mine")
    assert main(copy) == 2
    assert (tmp_path / "shop/mapping.toml").read_text() == "mine"


def test_solve_prints_batches_dates_and_costs(run, save):
    fields = tiny_fields(due=3) | {"start": "2027-03-01T06:00:00Z", "time_zone": "Europe/Berlin", "currency": "EUR"}
    fields["products"][0]["pallet_cost"] = 1250
    result = run("solve", save(fields))
    assert result.status == 0
    dates = "2027-03-01 07:05 2027-03-01 07:13 2027-03-01 07:03"
    assert f"A plank 4 {dates} 10 min late".split() in rows(result.out)
    assert ["Pallet", "1,250.00", "100.0", "%"] in rows(result.out)
    assert "Optimal plan." in result.out
    assert "Makespan 13 min." in result.out
    assert "Lateness on firm dates, weighted: 10 min. No plan can have less." in result.out


def test_a_long_list_of_orders_is_cut_with_the_late_ones_first(run, save):
    orders = [{"id": f"O{number}", "product": "plank", "quantity": 1} for number in range(200)]
    orders[150]["due"] = -1
    result = run("solve", save(tiny_fields() | {"orders": orders}), "--time-limit", 1)
    assert next(row[0] for row in rows(result.out) if "plank" in row) == "O150"
    assert "30 of 200 orders" in result.out
    assert len(rows(result.out)) < 50


def test_users_text_stays_text(run, save):
    hostile = "[bold]x[/] :smile: \x1b[31m\n"
    fields = tiny_fields(id=hostile) | {"name": hostile, "currency": hostile}
    fields["products"][0]["pallet_cost"] = 1
    solved, refused = run("solve", save(fields)), run("solve", save(tiny_fields(product=hostile)))
    assert solved.out.count(r"[bold]x[/] :smile: \x1b[31m\n") == 3
    assert "\x1b" not in solved.out + solved.err + refused.err


def test_json_output_and_stream_agree(run, save):
    result = run("solve", save(tiny_fields()), "--json", "--output", "a.json", "--output", "b.json")
    solution = json.loads(result.out)
    assert (solution["status"], solution["objective_value"], solution["cost"]["total"]) == ("STATUS_OPTIMAL", 13, 0)
    assert json.loads(Path("a.json").read_bytes()) == json.loads(Path("b.json").read_bytes()) == solution
    last = json.loads(run("solve", "plant.json", "--stream").out.splitlines()[-1])
    assert (last["last"], last["solution"]["objective_value"]) == (True, 13)


def test_no_valid_schedule_is_status_1(run, save):
    result = run("solve", save(tiny_fields(deadline=1)))
    assert (result.status, "No valid plan exists." in result.out) == (1, True)


@pytest.mark.parametrize("command", [["solve"], ["validate"], ["compare"], ["evaluate", "plan.json"]])
def test_every_fault_is_given_with_status_2(run, save, command):
    save({}, "plan.json")
    orders = [{"id": f"O{number}", "product": "plnk", "quantity": 1} for number in range(100)]
    result = run(command[0], save(tiny_fields() | {"orders": orders}), *command[1:])
    assert result.status == 2
    assert [row[2] for row in rows(result.err)] == [f"orders[{number}].product:" for number in range(100)]
    assert "plank" in result.err


def test_validate_gives_faults_of_form_as_json_too(run, save):
    result = run("validate", save(tiny_fields(quantity="many")), "--json")
    assert (result.status, [each["field"] for each in json.loads(result.out)["faults"]]) == (2, ["orders[0].quantity"])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--output", "missing/plan.json"], "no folder"),
        (["--output", "plan.pdf"], ".json"),
        (["--output", "./plant.json"], "is an input"),
        (["--output", "folder.json"], "a folder"),
        (["--time-limit", "1e30"], "--time-limit"),
        (["--gap", "5"], "--gap"),
    ],
)
def test_a_bad_flag_is_refused_before_solving(run, save, flags, words):
    Path("folder.json").mkdir()
    result = run("solve", save(endless_fields()), "--time-limit", FOR_EVER, *flags)
    assert (result.status, result.out, words in result.err) == (2, "", True)


def test_a_plan_that_cannot_be_written_is_saved_elsewhere(run, save, monkeypatch, tmp_path):
    def locked(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setitem(SOLUTION_WRITERS, ".json", locked)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = run("solve", save(tiny_fields()), "--output", "plan.json")
    assert result.status == 2
    assert read_solution(result.err.split()[-1].removesuffix(".")).objective_value == 13


def test_evaluate_lists_broken_rules_and_still_prices(run, save):
    run("solve", save(tiny_fields()), "--output", "plan.json")
    assert run("evaluate", "plant.json", "plan.json").status == 0
    plan = json.loads(Path("plan.json").read_bytes())
    batch = plan["orders"][0]["batches"][0]
    batch["steps"][0]["start"] += 1
    result = run("evaluate", "plant.json", save(plan, "edited.json"))
    assert (result.status, "Makespan 13 min." in result.out) == (1, True)
    assert any({batch["id"], "saw"} <= set(row) for row in rows(result.out))
    plan["orders"][0]["order"] = "B"
    result = run("evaluate", "plant.json", save(plan, "edited.json"))
    assert (result.status, result.err.startswith("error: edited.json: orders[0].order: ")) == (2, True)


def test_compare_shows_each_way_or_why_not(run, save):
    result = run("compare", save(tiny_fields()), "--time-limit", 5, "--output", "ways.json")
    ways = json.loads(Path("ways.json").read_bytes())["rows"]
    assert (result.status, ways[-1]["objective_value"]) == (0, 13)
    assert all(way["title"] in result.out and way["reason"] in result.out for way in ways)


def start_solve(*flags, **options):
    command = [*LOTWISE, "solve", "plant.json", "--time-limit", str(FOR_EVER), "--workers", "1", *flags]
    return subprocess.Popen(command, stdout=subprocess.PIPE, env=environment(TERM="xterm"), text=True, **options)


@posix_only
def test_ctrl_c_in_a_terminal_gives_the_best_plan(save):
    save(endless_fields())
    screen, terminal = os.openpty()
    with start_solve("--output", "plan.json", stderr=terminal, start_new_session=True) as process:
        os.close(terminal)
        shown = b""
        while b"Total cost" not in shown:
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does: to the whole group
        output = process.stdout.read()
    os.close(screen)
    assert (process.returncode, "Valid plan. Stopped on request" in output) == (0, True)
    assert len(read_solution("plan.json").orders) == 30


@posix_only
def test_a_solve_behind_a_job_says_why_and_ctrl_c_still_gives_its_plan(server, client, save):
    save(endless_fields())
    job = client.submit_job(endless(), time_limit=FOR_EVER)
    until(lambda: client.get_job(job.id).attempts)
    with start_solve("--server", server.address, stderr=subprocess.PIPE) as process:
        note = process.stderr.readline()
        client.cancel_job(job.id)
        progress = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate()
    assert note.startswith("note: Waiting for a slot (running: 1 for jobs")
    assert ("--job-slots" in note, "Total cost" in progress) == (True, True)
    assert (process.returncode, "Valid plan. Stopped on request" in output) == (0, True)


@pytest.mark.parametrize(
    ("fields", "command", "status", "written"),
    [
        (endless_fields(), "solve plant.json --stream --time-limit=1 --output=plan.json", 0, ["plan.json"]),
        (endless_fields(), f"solve plant.json --stream --time-limit={FOR_EVER}", 0, []),
        (endless_fields(), "solve plant.json --time-limit=1 --output=plan.json", 0, ["plan.json"]),
        (tiny_fields(0), "validate plant.json", 2, []),
    ],
)
def test_a_closed_pipe_changes_neither_files_nor_status(server, save, fields, command, status, written):
    save(fields)
    reader, pipe = os.pipe()
    os.close(reader)
    words = [*LOTWISE, *command.split(), "--server", server.address]
    result = subprocess.run(words, stdout=pipe, stderr=pipe, env=environment(), timeout=PATIENCE, check=False)
    os.close(pipe)
    assert (result.returncode, [path.name for path in Path().glob("plan.*")]) == (status, written)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs /dev/full")
@pytest.mark.parametrize(("redirection", "status"), [(">/dev/full", 3), (">&-", 0)])
def test_an_output_that_is_full_or_missing_gives_no_traceback(redirection, status):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *LOTWISE, "example"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, "Traceback" in result.stderr) == (status, False)


def test_a_lost_server_is_status_3_but_the_best_plan_is_kept(server, save):
    save(endless_fields())
    with start_solve("--output", "plan.json", "--stream", "--server", server.address) as process:
        process.stdout.readline()
        server.kill()
        try:
            process.stdout.read()
            unreachable = lotwise("validate", "plant.json", "--server", server.address)
        finally:
            server.start()
    assert (process.returncode, len(read_solution("plan.json").orders)) == (3, 30)
    assert (unreachable.returncode, server.address in unreachable.stderr) == (3, True)
