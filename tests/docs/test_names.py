"""The commands, flags, variables, fields, calls and files that the manual names exist under those names."""

import argparse
import inspect
import os
import re
import shlex
from pathlib import Path

import pytest

import lotwise_client
from lotwise_client.cli import COMMANDS, _parser
from lotwise_server.settings import flags
from tests.docs.manual import PAGES, ROOT

PLACEHOLDERS = {"TIME": "now", "SECONDS": "1", "N": "1", "COMMAND": "solve"}
FOREIGN_FLAGS = {"--reflect-header", "--strict"}  # of buf and mypy
FOREIGN_WORDS = {"snake_case", "objective_kind"}  # a style of name, and a field as the Java example renames it
FOREIGN_WORDS |= {"grpc_proxy", "https_proxy", "http_proxy", "no_proxy"}

every_page = pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)


def project_files():
    for folder, below, files in os.walk(ROOT):
        below[:] = [name for name in below if name == ".ci" or not re.match(r"\.|__pycache__|node_modules", name)]
        yield from (Path(folder, name) for name in files)


FILES = list(project_files())


def text_of(suffix, *folders):
    paths = [path for path in FILES if path.suffix == suffix and path.relative_to(ROOT).parts[0] in folders]
    return "\n".join(path.read_text("utf-8") for path in paths)


def found(pattern, texts):
    return {name for text in texts for name in re.findall(pattern, text)}


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags_of(command)


def parses(command):
    """A command's name alone, such as `lotwise solve`, need only exist."""
    words = [PLACEHOLDERS.get(word, word) for word in shlex.split(command)[1:]]
    if words[0] in COMMANDS and len(words) <= (2 if words[0] == "jobs" else 1):
        words.append("--help")
    try:
        _parser(words[0]).parse_args(words)
    except SystemExit as end:
        return not end.code
    return True


def as_whole_command(span):
    """Tables leave out `lotwise`, `--server` and further arguments: `jobs submit FILE...`, `jobs ...`."""
    words = span.removesuffix(" ...").split()
    if words[0] == "jobs" and words[2:]:
        return f"lotwise {span} --server HOST:PORT"
    return " ".join(["lotwise", *words]) if words[0] in COMMANDS and words[1:] else span


@every_page
def test_commands_parse(page):
    units = found(r"ExecStart=\S*/(lotwise .*)", [page.text])
    commands = [*map(as_whole_command, page.spans), *units]
    assert [command for command in commands if command.startswith("lotwise ") and not parses(command)] == []


def test_flags_exist():
    known = {flag for name in COMMANDS for flag in flags_of(_parser(name))}
    known |= found(r'add_argument\(\s*"(--[a-z-]+)"', [text_of(".py", "benchmarks", "tools", "tests")]) | FOREIGN_FLAGS
    alone = [span for page in PAGES.values() for span in page.spans if span.startswith("--")]
    assert found(r"--[a-z][a-z-]*", alone) - known == set()


def test_variables_exist():
    known = {f"LOTWISE_{name.upper()}" for name in flags()}
    known |= found(r"LOTWISE_[A-Z_]+", [text_of(".py", "client", "server", "cp_models")])
    assert found(r"LOTWISE_[A-Z_]+", [page.text for page in PAGES.values()]) - known == set()


def test_enum_values_exist():
    known = found(r"([A-Z_]+) = \d", [text_of(".proto", "proto")])
    prefixes = "|".join(name.removesuffix("UNSPECIFIED") for name in known if name.endswith("_UNSPECIFIED"))
    assert found(rf"\b(?:{prefixes})[A-Z_]+", [page.text for page in PAGES.values()]) - known == set()


def test_fields_and_codes_are_words_of_the_source():
    source = [text_of(suffix, "proto", "client", "server", "cp_models") for suffix in (".proto", ".py", ".html")]
    spans = [span for name, page in PAGES.items() if name != "performance.md" for span in page.spans]  # names data sets
    named = found(r"\b[a-z]+(?:_[a-z]+)+\b", [span for span in spans if re.fullmatch(r"[\w.\[\]]+(?<!\.py)", span)])
    named = {name.removesuffix("_total") for name in named}  # Prometheus adds it to a counter's name
    assert named - found(r"\w+", source) - {path.stem for path in FILES} - FOREIGN_WORDS == set()


def test_the_sdks_calls_and_errors_exist():
    wrong = [
        name for name in found(r"^\w+Error$", PAGES["sdk.md"].spans) - {"OSError"} if name not in dir(lotwise_client)
    ]
    for name, arguments in found(r"^([a-z_]+)\((.*)\)$", PAGES["sdk.md"].spans):
        function = getattr(lotwise_client.Client, name, None) or getattr(lotwise_client, name)
        parameters = inspect.signature(function).parameters
        wrong += [f"{name}({each}=)" for each in re.findall(r"(\w+)=", arguments) if each not in parameters]
    assert wrong == []


@every_page
def test_source_files_and_folders_exist(page):
    diagrams = [word for block in page.blocks if "diagram" in block.options for word in block.text.split()]
    named = found(r"^[\w./-]+(?:/|\.(?:py|proto|js|sh))$", [*page.spans, *diagrams])
    paths = "\n".join(f"/{path.relative_to(ROOT).as_posix()}" for path in FILES) + "\n"
    assert {name for name in named if f"/{name}" + ("" if name.endswith("/") else "\n") not in paths} == set()
