"""What the command's exit status means."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    NO_VALID_SCHEDULE = 1
    BAD_INPUT = 2
    SERVICE_FAILED = 3
    INTERRUPTED = 130
