"""Follows a page as its reader would: block by block, in one folder.

| Fence | What happens |
| --- | --- |
| `sh`, `python` | It is run, and must exit with 0, or with N after `exit=N`. |
| `text`, straight after one of those | The output must hold these lines. `...` stands for any text. |
| `json` | It must be a whole problem with no fault. |
| `ini` | It must be a systemd unit. |
| any language with `file=PATH` | It is saved for a later block, which must name the file or its folder. |
| `text diagram` | Nothing here: test_names.py looks for the files that it names. |

Any other block fails. A block that is `lotwise serve ...` runs until the next such block or the end of the page.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from lotwise_client import read_problem
from lotwise_models.compile import validate
from tests.docs.manual import ROOT
from tests.docs.stand_ins import ELSEWHERE, RUN_PY, SMALLER
from tests.support.servers import PATIENCE, environment

PROGRAMS = sysconfig.get_path("scripts")
ADDRESS = "127.0.0.1:50051"  # as the docs have it; a test's server takes a free port
HTTP_ADDRESS = "127.0.0.1:8080"
BRIEF = {"LOTWISE_MAX_TIME_LIMIT": "1", "LOTWISE_MAX_JOB_TIME_LIMIT": "1"}
FEW_CASES = ("cnc-free", "cnc-batches-of-10", "fms-10-free")  # for the benchmarks that go through all cases


def commands_in(script):
    """Each command on one line, without its comment and run.py."""
    lines = (re.sub(r"(^|\s+)#( .*)?$", "", line) for line in script.replace("\\\n", "").splitlines())
    return [line.removeprefix(RUN_PY) for line in lines if line]


def shows(output, excerpt):
    """Whether the output holds the excerpt, however long the search took and wherever the lines wrap."""

    def words(text):
        return re.sub(r"(Proved in|after) [\d.]+ s", r"\1 N s", " ".join(text.split()))

    pattern = ".*".join(re.escape(words(part)) for part in excerpt.split("..."))
    return bool(re.search(rf"(?<!\S){pattern}(?!\S)", words(output)))


class Reader:
    def __init__(self, folder):
        self.folder, self._server, self._addresses = folder, None, {}
        for name in ("examples", "benchmarks", "docs", "tests/support"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("clients", "__pycache__"))
        (folder / "tests/cases/papers").mkdir(parents=True)
        for name in FEW_CASES:
            shutil.copy(ROOT / f"tests/cases/papers/{name}.json", folder / "tests/cases/papers")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop_server()

    def follow(self, page):
        for number, block in enumerate(page.blocks):
            try:
                self._do(block, page.blocks[number + 1 :])
            except AssertionError as error:
                raise AssertionError(f"{page.path.name}:{block.line}: {error}") from None

    def _do(self, block, later):
        if block.language in ("sh", "python") and block.options.keys() <= {"exit"}:
            self.run(block)
            return
        assert block.output is None, "only sh and python blocks have an output"
        if block.options.keys() == {"file"}:
            self._save(block, later)
        elif (block.language, block.options) == ("json", {}):
            _check_problem(self._write("problem.json", block.text))
        elif (block.language, block.options) == ("ini", {}):
            self._check_unit(block.text)
        else:
            assert (block.language, block.options) == ("text", {"diagram": ""}), "nothing runs this block"

    def run(self, block):
        # A shown output needs its proof, and a time limit above the server's own would be refused.
        patient = block.output is not None or re.search("time.limit|benchmarks|--http", block.text)
        variables = {} if patient else BRIEF
        if block.text.startswith("lotwise serve"):
            status, output = 0, self._serve(block.text, variables)
        elif block.language == "python":
            status, output = self._call([sys.executable, "-c", self._aimed(block.text)], variables)
        else:
            script = "\n".join(map(_runnable, commands_in(self._aimed(block.text))))
            needed = [program for program in ("bash", "openssl", "curl") if program in f"bash {script}"]
            if missing := [program for program in needed if not shutil.which(program)]:
                pytest.skip(f"it needs {', '.join(missing)}")
            status, output = self._call([shutil.which("bash"), "-euo", "pipefail", "-c", script], variables)
        assert status == int(block.options.get("exit", 0)), f"it exits with {status}:\n{output}"
        assert "Traceback" not in output, output
        assert block.output is None or shows(output, block.output), f"its output is not as shown:\n{output}"

    def _aimed(self, text):
        """With the address of this page's server. A snippet may call no other."""
        for address in re.findall(r"""(?:--server[ =]|https?://|Client\(["'])([^\s/"']+)""", text):
            assert address in self._addresses, f"the page has started no server at {address}"
        return re.sub(f"{ADDRESS}|{HTTP_ADDRESS}", lambda each: self._addresses.get(each[0], "no-server"), text)

    def _environment(self, variables):
        path = PROGRAMS + os.pathsep + os.environ["PATH"]
        private = {"LOTWISE_LISTEN": "127.0.0.1:0", "LOTWISE_DATABASE": f"sqlite:///{self.folder}/jobs.sqlite"}
        kept = {name: value for name, value in os.environ.items() if name == "LOTWISE_CACHE_DIR"}
        return environment(PATH=path, PYTHONIOENCODING="utf-8", no_proxy="127.0.0.1", **private, **kept, **variables)

    def _call(self, command, variables):
        result = subprocess.run(
            command,
            cwd=self.folder,
            env=self._environment(variables),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=PATIENCE,
            check=False,
        )
        return result.returncode, result.stdout

    def _serve(self, script, variables):
        [command] = commands_in(script)
        assert not re.search("--(metrics-)?listen|--database", command), "a test's server must stay private"
        assert set(re.findall(r"--http[ =](\S+)", command)) <= {HTTP_ADDRESS}, "a test's server must stay private"
        shown = [ADDRESS, *[HTTP_ADDRESS] * (HTTP_ADDRESS in command)]
        command = command.replace(HTTP_ADDRESS, "127.0.0.1:0")
        self._stop_server()
        log = self.folder / "server.log"
        with log.open("w") as errors:
            self._server = subprocess.Popen(
                [shutil.which("lotwise", path=PROGRAMS), *shlex.split(command)[1:]],
                cwd=self.folder,
                env=self._environment(variables),
                stdout=subprocess.PIPE,
                stderr=errors,
                encoding="utf-8",
            )
        greeting = ""
        for address in shown:
            line = self._server.stdout.readline()
            assert line, log.read_text("utf-8")
            self._addresses[address] = re.search(r"[\d.]+:\d+", line)[0]
            greeting += line.replace(self._addresses[address], address)
        return greeting

    def _stop_server(self):
        if self._server:
            with self._server:
                self._server.kill()
        self._server, self._addresses = None, {}

    def _write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
        return path

    def _save(self, block, later):
        name = block.options["file"]
        assert any(Path(name).parts[0] in each.text for each in later), f"no later block reads {name}"
        path = self._write(name, block.text)
        if block.language == "json":
            _check_problem(path)

    def _check_unit(self, text):
        """Starting it would take root and a running systemd. test_names.py parses its command."""
        assert "ExecStart=/opt/lotwise/bin/lotwise " in text, "this is no unit of lotwise"
        if program := shutil.which("systemd-analyze"):
            unit = self._write("lotwise.service", text.replace("/opt/lotwise/bin", PROGRAMS))
            status, output = self._call([program, "verify", "--man=no", unit], {})
            assert (status, unit.name in output) == (0, False), output  # an unknown key is only a warning


def _runnable(command):
    if command in ELSEWHERE:
        name, text = ELSEWHERE[command]
        assert text in (ROOT / name).read_text("utf-8"), f"{name} no longer stands in for: {command}"
        return ""
    assert not re.search(r"\b(pip|npm|apt|apt-get) install", command), f"a test must install nothing: {command}"
    return SMALLER.get(command, command)


def _check_problem(path):
    faults = [fault.message for fault in validate(read_problem(path))]
    assert not faults, faults
