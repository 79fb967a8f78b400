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


def cannot_listen(address: Address, flag: str) -> SettingError:
    cause = "the port is in use or not allowed, or the host is not this one"
    return SettingError(f"Cannot listen on {address}: {cause}. Choose another with {flag}.")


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

_DATABASE_HELP = (
    "where jobs are kept: sqlite:///PATH or postgresql://USER@HOST/DATABASE. A worker needs it, and a server's "
    "default is jobs.sqlite in the user's data folder. Put a URL with a password in LOTWISE_DATABASE"
)
_LIMITS_HELP = {
    "orders": "orders, the planned ones included; and likewise demands",
    "machines": "machines, and likewise people",
    "route_operations": "operations in a route",
    "quantity": "parts that an order starts",
    "order_batches": "batches that an order may need",
    "schedule_steps": "steps that a schedule may need; and likewise modes from work centres, and inputs of orders",
    "calendar_stretches": "open stretches in the calendars, up to the last date",
    "horizon_years": "years in a duration, or from time 0 to a date or to the end of the work",
    "id_length": "characters in an id",
}


class Flag(NamedTuple):
    group: str
    kind: FlagType
    help: str


@dataclass(frozen=True)
class Settings:
    listen: Annotated[Address, Flag(NETWORK, ADDRESS, "where to serve gRPC; port 0 takes a free one")] = LOOPBACK
    http: Annotated[
        Address | None, Flag(NETWORK, ADDRESS, "also serve HTTP, /openapi.json and the board, here (default: off)")
    ] = None
    http_hosts: Annotated[
        tuple[str, ...],
        Flag(NETWORK, HOSTS, "other names by which HTTP clients reach this server or its proxy, with any ports"),
    ] = ()
    tls_cert: Annotated[str, Flag(NETWORK, FILE, "the server's certificate chain (PEM); turns TLS on")] = ""
    tls_key: Annotated[str, Flag(NETWORK, FILE, "its private key (PEM, unencrypted)")] = ""
    tls_client_ca: Annotated[str, Flag(NETWORK, FILE, "admit only clients that this authority certified (PEM)")] = ""
    token_file: Annotated[
        str, Flag(NETWORK, FILE, "a file with the bearer token that calls need; or set LOTWISE_TOKEN")
    ] = ""

    database: Annotated[str, Flag(OPERATION, URL, _DATABASE_HELP)] = field(default="", repr=False)
    metrics_listen: Annotated[
        Address | None, Flag(OPERATION, ADDRESS, "serve Prometheus metrics here, with no authentication (default: off)")
    ] = None
    allow_unauthenticated: Annotated[
        bool, Flag(OPERATION, SWITCH, "listen beyond loopback even where no token or client certificate is needed")
    ] = False
    log_level: Annotated[str, Flag(SOLVING, LEVEL, "what to log: " + LEVEL.expected)] = "INFO"
    max_job_attempts: Annotated[
        int, Flag(OPERATION, COUNT, "a job fails once its worker, or its solver before a first plan, died so often")
    ] = 3
    job_retention_days: Annotated[
        float | None, Flag(OPERATION, DAYS, "delete the database's jobs this long after they end (default: never)")
    ] = None
    worker_timeout: Annotated[
        float, Flag(OPERATION, SECONDS, "others take over this process's jobs after so long without its heartbeat")
    ] = 10

    cores: Annotated[int | None, Flag(SOLVING, COUNT, "cores to share among the slots (default: all usable)")] = None
    slots: Annotated[
        int | None, Flag(SOLVING, COUNT, "searches and jobs at once (default: a quarter of the cores, at least 1)")
    ] = None
    job_slots: Annotated[
        int | None, Flag(SOLVING, COUNT_OR_0, "slots that jobs may take; 0 leaves jobs to workers (default: all)")
    ] = None
    max_memory_mib: Annotated[int, Flag(SOLVING, COUNT, "the most resident memory of one solver process")] = 4096

    max_request_mib: Annotated[int, Flag(CALLS, MESSAGE_MIB, "the largest request, up to 2047")] = 64
    max_response_mib: Annotated[int, Flag(CALLS, MESSAGE_MIB, "the largest response, up to 2047")] = 256
    max_time_limit: Annotated[float, Flag(CALLS, SECONDS, "the longest time limit of a call")] = 3600
    max_job_time_limit: Annotated[float, Flag(CALLS, SECONDS, "the longest time limit of a job")] = 86_400
    max_waiting_calls: Annotated[int, Flag(CALLS, COUNT_OR_0, "the most calls that wait for a slot")] = 16
    max_queued_jobs: Annotated[int, Flag(CALLS, COUNT, "the most queued jobs in the database")] = 10_000
    max_watchers: Annotated[int, Flag(CALLS, COUNT, "the most WatchJob calls at once")] = 1000

    limits: Limits = field(default_factory=Limits)


def flags(groups: Iterable[str] = GROUPS) -> dict[str, Flag]:
    hints = get_type_hints(Settings, include_extras=True)
    found = {name: hint.__metadata__[0] for name, hint in hints.items() if name != "limits"}
    for limit in fields(Limits):
        found[f"max_{limit.name}"] = Flag(PROBLEMS, COUNT, f"the most {_LIMITS_HELP[limit.name]}")
    return {name: flag for name, flag in found.items() if flag.group in groups}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(parser: argparse.ArgumentParser, groups: Iterable[str]) -> None:
    parser.epilog = "Each flag can also be set in the environment: --max-orders as LOTWISE_MAX_ORDERS. The flag wins."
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
