"""Defines the units of time, and rounds times to milliseconds."""

import math
from collections.abc import Mapping
from fractions import Fraction

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1 import measures_pb2
from lotwise_models.primitives.week import MINUTE

YEAR = 365 * 24 * 60 * MINUTE
UNITS: Mapping[int, int] = {
    measures_pb2.TIME_UNIT_SECOND: 1000,
    measures_pb2.TIME_UNIT_MINUTE: MINUTE,
    measures_pb2.TIME_UNIT_HOUR: 60 * MINUTE,
    measures_pb2.TIME_UNIT_DAY: 24 * 60 * MINUTE,
    measures_pb2.TIME_UNIT_WEEK: 7 * 24 * 60 * MINUTE,
    measures_pb2.TIME_UNIT_YEAR: YEAR,
}


def milliseconds(time: float, unit: int, speed: float = 1.0, share: Fraction | int = 1) -> int:
    """Converts a share of a finite time, read as the decimal that was typed, at a speed. Halves go away from zero."""
    scaled = time * unit / speed * share
    if abs(scaled) < 2**44 and abs(scaled - (nearest := round(scaled))) < 0.49:
        return nearest  # too far from a half for the error of binary arithmetic to matter
    return _round(Fraction(repr(time)) * unit * share / Fraction(repr(speed)))


def between(earlier: Timestamp, later: Timestamp) -> int:
    """Returns the milliseconds from one moment to another."""
    seconds, nanos = later.seconds - earlier.seconds, later.nanos - earlier.nanos
    return _round(1000 * seconds + Fraction(nanos, 10**6)) if nanos else 1000 * seconds


def _round(value: Fraction) -> int:
    whole = math.floor(abs(value) + Fraction(1, 2))
    return -whole if value < 0 else whole
