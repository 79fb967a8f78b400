"""The documented commands that a test cannot run as they stand. Every other command is run. Keep these lists short."""

# A test must not install anything. It already runs in run.py's environment, as all of .ci/run does.
RUN_PY = "python run.py "

# Benchmarks take minutes or hours, so these run in their place. Like all commands, they write to a copy of the docs.
SMALLER = {
    "python -m benchmarks.performance FOLDER": (
        "mkdir -p sets/mine && python -m benchmarks.plants 5 2 > sets/mine/plant-5.json && "
        "python -m benchmarks.performance sets --only plant-5 --seconds 0.2 --moves --rivals rule"
    ),
    "python -m benchmarks.size": "python -m benchmarks.size --orders 5 --seconds 0.2",
    "python -m benchmarks.staffed_shops": "python -m benchmarks.staffed_shops --orders 5 --seconds 0.2",
    "python -m benchmarks.materials": "python -m benchmarks.materials --demands 2 --seconds 0.5",
    "python -m benchmarks.board": "python -m benchmarks.board --drags 1 --orders 3 --seconds 0.5",
    "python -m benchmarks.outputs": "python -m benchmarks.outputs --orders 3",
    "python -m benchmarks.proofs": "python -m benchmarks.proofs --variants 0",
    "python -m benchmarks.promising": "python -m benchmarks.promising plant-5 --seconds 0.2 --enquiries 1",
    "python -m benchmarks.replanning": "python -m benchmarks.replanning plant-5 --seconds 0.2 --baseline-seconds 0.2",
    "python -m benchmarks.service": (  # it has one size
        "python -m benchmarks.service --help && python -c 'import pathlib, benchmarks.service as it; it.SOLVES = 2; "
        "print(*it.tiny_solves_over_http(pathlib.Path.cwd()))'"
    ),
    "python -m benchmarks.workbook": (
        "python -c 'import benchmarks.workbook as it; it.ORDERS, it.RUNS = 10, 1; it.main()'"
    ),
}

# For each of these, the file that does its work instead, and the text there that does so.
ELSEWHERE = {
    # The tests cannot run themselves.
    "bash .ci/run": (".ci/run", "#!/usr/bin/env bash"),
    "pytest -n 3": (".ci/run", "run pytest -n 3"),
    # The board runs until it is stopped.
    "lotwise board": ("tests/client/board/test_server.py", 'with board(tmp_path, "--no-browser", *HTTP)'),
    "lotwise board examples/machine-shop/export --mapping examples/machine-shop/mapping.toml": (
        "tests/client/board/test_server.py",
        'with board(tmp_path, folder / "export", *flags',
    ),
    # These install packages.
    "pip install buf-bin": ("pyproject.toml", '"buf-bin"'),
    "python -m pip install .": (".ci/run", "tools/try_wheel.py"),
    "pip install --group benchmarks": ("pyproject.toml", "\nbenchmarks = ["),
    "python tools/try_wine.py FOLDER": ("tools/try_wine.py", "def serve_a_job("),  # by hand: see docs/platforms.md
    # These rewrite the checkout.
    "python tools/generate_stubs.py": (".ci/run", "tools/generate_stubs.py --check"),
    "python -m tests.compatibility.record": ("tests/compatibility/test_programs.py", "present_version() in recorded"),
    # tests/examples builds the clients once, offline, and runs them against its own servers.
    "python client.py HOST:PORT": ("tests/examples/conftest.py", 'sys.executable, "client.py"'),
    "npm install && node client.js HOST:PORT": ("tests/examples/conftest.py", 'node, "client.js"'),
    "mvn -q compile exec:java -Dexec.args=HOST:PORT": ("tests/examples/conftest.py", '"exec:java", f"-Dexec.args='),
    "go generate && go mod tidy && go run . HOST:PORT": ("tests/examples/conftest.py", '"go", "generate"'),
}
