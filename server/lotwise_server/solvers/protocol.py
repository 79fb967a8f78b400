"""What the server and a solver process say to each other: pickles, each after its length, over two pipes."""

import os
import pickle
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import BinaryIO, Generic, TypeVar

from lotwise.v1.scheduler_service_pb2 import StopReason
from lotwise_models.limits import Limits

LENGTH = struct.Struct("!Q")

R = TypeVar("R")


@dataclass(frozen=True)
class Task(Generic[R]):
    """To the child, which ends it with an Answer that holds an R, a Refusal or a Crash."""

    name: str  # a key of the child's TASKS
    request: bytes
    time_limit: float = 300  # only searches set one; this stops a check that hangs
    workers: int = 1
    start_from: bytes = b""
    limits: Limits = field(default_factory=Limits)  # the child's handle fills them in


class Cancel:
    """To the child: end the current task now."""


@dataclass(frozen=True)
class Ready:
    """From the child, once."""

    pid: int  # on Windows, the process that the parent started is only a launcher


@dataclass(frozen=True)
class SerializedPlan:
    """From the child, while it searches: the best Solution so far."""

    solution: bytes
    summary: bytes  # the same without its lists


@dataclass(frozen=True)
class Answer:
    """From the child. For most tasks, the result is the bytes of the call's response."""

    result: object


@dataclass(frozen=True)
class Solved:
    """The result of "solve"."""

    plan: SerializedPlan
    stop_reason: StopReason.ValueType


@dataclass(frozen=True)
class Admission:
    """The result of "admit_job"."""

    job: bytes  # a Job with its request id, priority and labels
    digest: bytes  # of the whole request


@dataclass(frozen=True)
class Crash:
    """From the child, as it exits."""

    cause: str  # a sentence for the user


@dataclass(frozen=True)
class TaskContext:
    """What the child has while it does a task."""

    task: Task[object]
    report: Callable[[SerializedPlan], None]
    cancelled: Callable[[], bool]


def encode(message: object) -> bytes:
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Takes standard input and output for private use, out of the reach of libraries and further children."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return pipes
