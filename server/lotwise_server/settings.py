"""Every setting of a server or worker. Each has a flag, `--some-name`, and a variable, `LOTWISE_SOME_NAME`."""

import argparse
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, NamedTuple, get_type_hints

from lotwise_models.limits import Limits

MIB = 2**20
HOST_AND_PORT = re.compile(r"(?P<host>[a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?")  # as in a URL, in lower case


class SettingError(Exception):
    """A setting cannot be used. The message says which, and why."""


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class FlagType(NamedTuple):
    placeholder: str
    parse: Callable[[str], Any]  # raises ValueError or KeyError
    expected: str


def _within(number: float, least: float, most: float = math.inf) -> float:
    if not least <= number < most:
        raise ValueError
    return number


def _address(text: str) -> Address:
    host, port = text.rsplit(":", 1)
    if not host:
        raise ValueError
    return Address(host.strip("[]"), int(_within(int(port), 0, 2**16)))


def _hosts(text: str) -> tuple[str, ...]:
    hosts = tuple(host.strip().lower() for host in text.split(","))
    if not all(map(HOST_AND_PORT.fullmatch, hosts)):
        raise ValueError
    return hosts


LOOPBACK = Address("127.0.0.1", 50051)

_LEVELS = {name: name.upper() for name in ("debug", "info", "warning", "error")}
_ANSWERS = {"true": True, "1": True, "false": False, "0": False}

ADDRESS = FlagType("HOST:PORT", _address, "a host and a port, such as 127.0.0.1:50051")
HOSTS = FlagType("NAME,...", _hosts, "names with any ports, such as plan.example.com,plan:8080")
COUNT = FlagType("N", lambda text: _within(int(text), 1), "a whole number, at least 1")
COUNT_OR_0 = FlagType("N", lambda text: _within(int(text), 0), "a whole number, at least 0")
MESSAGE_MIB = FlagType("N", lambda text: _within(int(text), 1, 2048), "a whole number from 1 to 2047")
SECONDS = FlagType("SECONDS", lambda text: _within(float(text), 1), "a number of seconds, at least 1")
DAYS = FlagType("DAYS", lambda text: _within(float(text), 1e-6, 1e5), "a number of days above 0 and below 100000")
FILE = FlagType("FILE", str, "a path")
URL = FlagType("URL", str, "a URL")
LEVEL = FlagType("LEVEL", lambda text: _LEVELS[text.lower()], "debug, info, warning or error")
SWITCH = FlagType("", lambda text: _ANSWERS[text.lower()], "true or false")

NETWORK, OPERATION, SOLVING, CALLS, PROBLEMS = GROUPS = ("network", "operation", "solving", "calls", "problems")


class Flag(NamedTuple):
    group: str
    kind: FlagType
    help: str


@dataclass(frozen=True)
class Settings:
    listen: Annotated[Address, Flag(NETWORK, ADDRESS, "where to listen; port 0 takes a free one")] = LOOPBACK
    http: Annotated[Address | None, Flag(NETWORK, ADDRESS, "also serve the calls over HTTP and JSON, here")] = None
    http_hosts: Annotated[
        tuple[str, ...], Flag(NETWORK, HOSTS, "the names by which HTTP clients reach this server or its proxy")
    ] = ()
    tls_cert: Annotated[str, Flag(NETWORK, FILE, "the server's certificate chain (PEM); turns TLS on")] = ""
    tls_key: Annotated[str, Flag(NETWORK, FILE, "its private key (PEM)")] = ""
    tls_client_ca: Annotated[str, Flag(NETWORK, FILE, "admit only clients that this authority certified")] = ""
    token_file: Annotated[str, Flag(NETWORK, FILE, "the bearer token that calls need; or set LOTWISE_TOKEN")] = ""

    database: Annotated[
        str, Flag(OPERATION, URL, "sqlite:///PATH or postgresql://...; a server's default is in the user's data folder")
    ] = field(default="", repr=False)
    metrics_listen: Annotated[Address | None, Flag(OPERATION, ADDRESS, "serve Prometheus metrics here")] = None
    allow_unauthenticated: Annotated[bool, Flag(OPERATION, SWITCH, "let anyone connect from beyond loopback")] = False
    log_level: Annotated[str, Flag(SOLVING, LEVEL, "what to log: " + LEVEL.expected)] = "INFO"
    max_job_attempts: Annotated[int, Flag(OPERATION, COUNT, "a job fails once this many workers died with it")] = 3
    job_retention_days: Annotated[
        float | None, Flag(OPERATION, DAYS, "delete jobs this long after they end (default: never)")
    ] = None
    worker_timeout: Annotated[
        float, Flag(OPERATION, SECONDS, "others take this process for dead after such silence")
    ] = 10

    cores: Annotated[int | None, Flag(SOLVING, COUNT, "cores to share among the slots (default: all usable)")] = None
    slots: Annotated[int | None, Flag(SOLVING, COUNT, "solves at once (default: a quarter of the cores)")] = None
    job_slots: Annotated[int | None, Flag(SOLVING, COUNT_OR_0, "slots that jobs may take (default: all)")] = None
    max_memory_mib: Annotated[int, Flag(SOLVING, COUNT, "resident memory of one solve")] = 4096

    max_request_mib: Annotated[int, Flag(CALLS, MESSAGE_MIB, "size of a request")] = 64
    max_response_mib: Annotated[int, Flag(CALLS, MESSAGE_MIB, "size of a response")] = 256
    max_time_limit: Annotated[float, Flag(CALLS, SECONDS, "time limit of a call")] = 3600
    max_job_time_limit: Annotated[float, Flag(CALLS, SECONDS, "time limit of a job")] = 86_400
    max_waiting_calls: Annotated[int, Flag(CALLS, COUNT_OR_0, "calls that wait for a slot")] = 16
    max_queued_jobs: Annotated[int, Flag(CALLS, COUNT, "queued jobs")] = 10_000
    max_watchers: Annotated[int, Flag(CALLS, COUNT, "WatchJob calls at once")] = 1000

    limits: Limits = field(default_factory=Limits)


def flags(groups: Iterable[str] = GROUPS) -> dict[str, Flag]:
    hints = get_type_hints(Settings, include_extras=True)
    found = {name: hint.__metadata__[0] for name, hint in hints.items() if name != "limits"}
    for limit in fields(Limits):
        found[f"max_{limit.name}"] = Flag(PROBLEMS, COUNT, f"limit on {limit.name.replace('_', ' ')}")
    return {name: flag for name, flag in found.items() if flag.group in groups}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(parser: argparse.ArgumentParser, groups: Iterable[str]) -> None:
    parser.epilog = "Each flag can also be set in the environment: --max-orders as LOTWISE_MAX_ORDERS."
    defaults = vars(Settings()) | {f"max_{limit.name}": limit.default for limit in fields(Limits)}
    for group in groups:
        section = parser.add_argument_group(group)
        for name, flag in flags([group]).items():
            if flag.kind is SWITCH:
                section.add_argument(flag_of(name), action="store_const", const="true", help=flag.help)
            else:
                default = f" (default: {defaults[name]})".lower() if defaults[name] else ""
                section.add_argument(flag_of(name), metavar=flag.kind.placeholder, help=flag.help + default)


def read_settings(given: Mapping[str, str | None], groups: Iterable[str]) -> Settings:
    """The settings of these groups: from the flags given, else from the environment, else the defaults."""
    values, limits = {}, {}
    for name, flag in flags(groups).items():
        variable = f"LOTWISE_{name.upper()}"
        if given.get(name) == "":  # such as an unset shell variable, which must not turn a token or TLS off
            raise SettingError(f"{flag_of(name)} is empty. It must be {flag.kind.expected}.")
        text = given.get(name) or os.environ.get(variable)
        if not text:
            continue
        try:
            value = flag.kind.parse(text.strip())
        except (ValueError, KeyError):
            source = flag_of(name) if given.get(name) else variable
            raise SettingError(f"{source} is {text!r}. It must be {flag.kind.expected}.") from None
        if flag.group == PROBLEMS:
            limits[name.removeprefix("max_")] = value
        else:
            values[name] = value
    return Settings(**values, limits=Limits(**limits))
