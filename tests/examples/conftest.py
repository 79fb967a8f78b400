"""Builds each example client in a temporary folder. A fixture gives a function that runs it against an address."""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import lotwise
from tests.support.servers import environment

CLIENTS = Path(__file__).parents[2] / "examples/clients"
PROTO_PATH = str(Path(lotwise.__file__).parents[1])
DEBIAN_GO = Path("/usr/share/gocode")
DEBIAN_MAVEN = Path("/usr/share/maven-repo")
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"


def require(*programs, folder=None):
    missing = [program for program in programs if not shutil.which(program)]
    if folder and not folder.is_dir():
        missing.append(str(folder))
    if missing:
        pytest.skip(f"it needs {', '.join(missing)}, which .ci/install-programs installs")


def run(folder, program, *arguments, **variables):
    env = environment(PROTO_PATH=PROTO_PATH, MAVEN_OPTS=QUICK_JVM, **variables)
    command = [shutil.which(program), *arguments]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8", check=False)


def build(*arguments, **variables):
    result = run(*arguments, **variables)
    assert result.returncode == 0, result.stdout + result.stderr


def copy_sources(language, target):
    built = shutil.ignore_patterns("node_modules", "package-lock.json", "target", "lotwise")
    return shutil.copytree(CLIENTS / language, target, ignore=built)


@pytest.fixture(scope="session")
def python_client():
    return partial(run, CLIENTS / "python", sys.executable, "client.py")


@pytest.fixture(scope="session")
def node(tmp_path_factory):
    require("node", "npm")
    folder = copy_sources("node", tmp_path_factory.mktemp("node") / "client")
    build(folder, "npm", "install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
    return partial(run, folder, "node")


@pytest.fixture(scope="session")
def node_client(node):
    return partial(node, "client.js")


@pytest.fixture(scope="session")
def go_client(tmp_path_factory):
    require("go", "protoc", "protoc-gen-go", "protoc-gen-go-grpc", folder=DEBIAN_GO / "src/google.golang.org/grpc")
    root = tmp_path_factory.mktemp("go")
    folder = copy_sources("go", root / "src/example.com/lotwise-client")
    offline = {"GO111MODULE": "off", "GOPATH": f"{root}{os.pathsep}{DEBIAN_GO}"}
    build(folder, "go", "generate", **offline)
    build(folder, "go", "build", "-gcflags=google.golang.org/...=-N -l", "-o", "client", **offline)
    return partial(run, folder, folder / "client")


@pytest.fixture(scope="session")
def java_client(tmp_path_factory):
    require("java", "mvn", "protoc", "grpc_java_plugin", folder=DEBIAN_MAVEN / "io/grpc")
    folder = copy_sources("java", tmp_path_factory.mktemp("java") / "client")
    maven = ["mvn", "--batch-mode", "--quiet", "--offline", f"-Dmaven.repo.local={DEBIAN_MAVEN}"]
    build(folder, *maven, "compile")
    return lambda address, **variables: run(folder, *maven, "exec:java", f"-Dexec.args={address}", **variables)
