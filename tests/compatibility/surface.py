"""Lists what programs can rely on, apart from the .proto files, as lines of the form "thing: fact".

A later list may have more lines, but no fewer. The exception is a fact that begins with "needs": a thing may come to
need less, but never more.
"""

import argparse
import inspect
import re
import typing
from pathlib import Path

from google.rpc import code_pb2
from prometheus_client.metrics import MetricWrapperBase

import lotwise_client
from lotwise.v1._comments import COMMENTS
from lotwise_client import cli
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.gateway import statuses
from lotwise_client.gateway.openapi import describe
from lotwise_client.sheets import layout
from lotwise_client.sheets.layout import replan
from lotwise_client.sheets.plan_layout import PLAN_SHEETS
from lotwise_server import metrics, settings

ROOT = Path(__file__).parents[2]


def surface():
    facts = (*of_sdk(), *_commands(), *_server(), *of_http(), *_sheets(), *_words_in_source())
    return sorted({f"{thing}: {fact}" for thing, fact in facts})


def breaks(released, present):
    """How the present lines break a program that was written for the released ones."""
    things = {line.partition(": ")[0] for line in released}
    gone = [line for line in set(released) - set(present) if ": needs " not in line]
    added = [line for line in set(present) - set(released) if ": needs " in line and line.partition(": ")[0] in things]
    return sorted([*(f"gone: {line}" for line in gone), *(f"new: {line}" for line in added)])


def of_sdk():
    for name in lotwise_client.__all__:
        value = getattr(lotwise_client, name)
        yield f"sdk {name}", "exists"
        if inspect.isfunction(value):
            yield from of_function(f"sdk {name}", value)
        elif value.__module__.startswith("lotwise_client"):
            yield from _of_class(f"sdk {name}", value)


def _of_class(thing, kind):
    yield from ((thing, f"is a {base.__name__}") for base in kind.__mro__[1:-1])
    for name, method in inspect.getmembers(kind, inspect.isfunction):
        if name == "__init__":
            yield from of_function(thing, method)
        elif name in ("__enter__", "__aenter__") or not name.startswith("_"):
            yield from of_function(f"{thing}.{name}", method)


def of_function(thing, function):
    is_async = inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function)
    is_generator = inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function)
    yield thing, ("is iterated with async for" if is_generator else "is awaited") if is_async else "is called"
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, parameter in enumerate(parameters, start=1):
        if parameter.kind is parameter.VAR_KEYWORD:
            (options,) = typing.get_args(parameter.annotation)
            yield from ((thing, f"takes {name}") for name in options.__annotations__)
            continue
        yield thing, f"takes {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield thing, f"takes {parameter.name} as argument {position}"
        if parameter.default is parameter.empty:
            yield thing, f"needs {parameter.name}"
        else:
            yield thing, f"has the default {parameter.name}={parameter.default!r}"
    if (result := inspect.signature(function).return_annotation) is not inspect.Signature.empty:
        yield thing, f"gives {_type_name(result)}"


def _type_name(annotation):
    """Leaves modules out, since those of the client are private."""
    arguments = ", ".join(map(_type_name, typing.get_args(annotation)))
    name = getattr(annotation, "__name__", "Union" if arguments else str(annotation))
    return f"{name}[{arguments}]" if arguments else name


def _commands():
    for name in cli.COMMANDS:
        yield from of_parser("lotwise", cli._parser(name), only=name)
    yield from ((f"exit status {status.value}", status.name.lower()) for status in ExitStatus)


def of_parser(thing, parser, only=None):
    yield thing, "exists"
    position = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name in [only] if only else action.choices:
                yield from of_parser(f"{thing} {name}", action.choices[name])
            continue
        position += not action.option_strings
        names = action.option_strings or [f"argument {position}"]
        for name in names:
            yield thing, f"takes {name}" + (" with a value" if action.option_strings and action.nargs != 0 else "")
            yield from ((thing, f"takes {name} {choice}") for choice in action.choices or ())
            if action.nargs in ("+", "*") or isinstance(action, argparse._AppendAction):
                yield thing, f"takes {name} more than once"
        if action.required:
            yield thing, f"needs {names[0]}"


def _server():
    yield from ((f"variable LOTWISE_{name.upper()}", "exists") for name in settings.flags())
    for metric in vars(metrics).values():
        if isinstance(metric, MetricWrapperBase):
            yield f"metric {metric._name}", f"is a {metric._type}"
            yield from ((f"metric {metric._name}", f"has the label {label}") for label in metric._labelnames)


def of_http():
    """The fields of the messages are buf's to guard, but their names here become a generated client's."""
    description = describe()
    for path, operations in description["paths"].items():
        for verb, operation in operations.items():
            thing = f"route {verb.upper()} {path}"
            yield thing, f"is {operation['operationId']}"
            for parameter in operation.get("parameters", ()):
                yield thing, f"takes {parameter['name']} in the {parameter['in']}"
                yield from (
                    (thing, f"takes {parameter['name']} {each}") for each in parameter["schema"].get("enum", ())
                )
                if parameter.get("required"):
                    yield thing, f"needs {parameter['name']}"
            yield from ((thing, f"takes {each}") for each in _contents(operation.get("requestBody", {})))
            for status, response in operation["responses"].items():
                yield from ((thing, f"gives {status} {each}") for each in _contents(response))
                yield from ((thing, f"gives {status} with {header}") for header in response.get("headers", ()))
    for name, schema in description["components"]["schemas"].items():
        yield from ((f"schema {name}", f"has {field}") for field in schema.get("properties", ()))
        yield from ((f"schema {name}", f"needs {field}") for field in schema.get("required", ()))
    for code, status in statuses.HTTP_STATUSES.items():
        yield f"http status of {code_pb2.Code.Name(code)}", status


def _contents(body):
    for media_type, content in body.get("content", {}).items():
        yield f"{media_type} {content['schema'].get('$ref', '').rpartition('/')[2]}".strip()


def _sheets():
    for sheet in layout.SHEETS:
        thing = f"sheet {sheet.name}"
        yield from ((thing, f"is read as {name}") for name in (sheet.name, *sheet.other_names()))
        yield ("workbook", f"needs {sheet.name}") if sheet.required else ("workbook", "exists")
        yield from _of_columns(thing, sheet.columns)
    yield from _of_columns("dispatch list", replan.ACTUALS)
    for sheet in PLAN_SHEETS:
        yield from ((f"plan sheet {sheet.name}", f"has {column.title}") for column in sheet.columns)


def _of_columns(thing, columns):
    for column in columns:
        field = column.field or column.title
        yield from ((thing, f"reads {name} as {field}") for name in (column.title, *column.other_names()))
        if column.required:
            yield thing, f"needs {column.title}"


def _words_in_source():
    """Names that no one table declares. A code counts if the source has it, and faults.md or a .proto lists it."""
    files = (path for folder in ("client", "cp_models", "server") for path in (ROOT / folder).rglob("*.py"))
    words = {word for path in files for word in re.findall(r'"([\w-]+)"', path.read_text("utf-8"))}
    yield from ((f"variable {word}", "exists") for word in words if re.fullmatch("LOTWISE_[A-Z_]+", word))
    yield from ((f"header {word}", "exists") for word in words if re.fullmatch("lotwise-[a-z]+", word))
    first_cells = re.findall(r"^\|([^|]*)\|", (ROOT / "docs/faults.md").read_text("utf-8"), re.MULTILINE)
    codes = re.findall(r"`(\w+)`", " ".join(first_cells)) + re.findall(r'"(\w+)"', COMMENTS["ComparisonRow.way"])
    yield from ((f"code {code}", "exists") for code in words & set(codes))
