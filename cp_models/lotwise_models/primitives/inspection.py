"""Rectifying acceptance sampling: the expected time and cost of inspecting a batch of a given size."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_SLACK_SECONDS = 1e-6  # this much over a whole second is floating-point noise, not another second


@dataclass(frozen=True, slots=True)
class Inspection:
    """A single sampling plan: a batch whose sample has more defects than `acceptance_number` is checked in full.

    Defects that are found are reworked, and the others escape. Times and costs are per part.
    """

    sample_fraction: Fraction
    acceptance_number: int
    defect_rate: float
    unit_time: int
    unit_cost: float
    rework_time: int
    rework_cost: float
    escape_cost: float
    reach: Fraction | int = 1  # the share of a batch that is expected to get here. The parts are rounded up

    @property
    def takes_time(self) -> bool:
        return self.sample_fraction > 0 and self._time_per_part > 0

    def parts(self, size: int) -> int:
        return -(-self.reach.numerator * int(size) // self.reach.denominator)

    def sample_size(self, size: int) -> int:
        """Returns the sample, rounded up in exact arithmetic, so that a tenth of 30 is 3."""
        numerator, denominator = self.sample_fraction.as_integer_ratio()
        return -(-numerator * self.parts(size) // denominator)

    def seen(self, size: int) -> float:
        """Returns the expected number of parts checked: the sample, and the rest of a batch that is rejected."""
        sample = self.sample_size(size)
        return sample + _rejection(sample, self.acceptance_number, self.defect_rate) * (self.parts(size) - sample)

    def time(self, size: int) -> int:
        """Returns the time for checking and rework, in milliseconds, rounded up to a whole second."""
        return 1000 * math.ceil(self.seen(size) * self._time_per_part / 1000 - _SLACK_SECONDS)

    def costs(self, size: int) -> tuple[float, float, float]:
        """Returns the costs of inspection, rework and escaped defects."""
        seen = self.seen(size)
        return (
            self.unit_cost * seen,
            self.rework_cost * self.defect_rate * seen,
            self.escape_cost * self.defect_rate * (self.parts(size) - seen),
        )

    def table(self, max_size: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Returns `time` and the sum of `costs` for every size from 0 to `max_size`."""
        numerator, denominator = self.sample_fraction.as_integer_ratio()
        sizes = np.arange(max_size + 1, dtype=np.int64)
        if self.reach != 1:
            sizes = (-(-self.reach.numerator * sizes.astype(object) // self.reach.denominator)).astype(np.int64)
        exact = sizes if denominator * (max_size + 1) < 2**63 else sizes.astype(object)
        samples = (-(-numerator * exact // denominator)).astype(np.int64)
        rejections = _rejections(np.arange(samples[-1] + 1), self.acceptance_number, self.defect_rate)
        seen = samples + rejections[samples] * (sizes - samples)
        times = 1000 * np.ceil(seen * self._time_per_part / 1000 - _SLACK_SECONDS).astype(np.int64)
        found = (self.unit_cost + self.rework_cost * self.defect_rate) * seen
        return times, found + self.escape_cost * self.defect_rate * (sizes - seen)

    @property
    def _time_per_part(self) -> float:
        return self.unit_time + self.defect_rate * self.rework_time


@lru_cache(maxsize=65_536)
def _rejection(sample: int, acceptance_number: int, defect_rate: float) -> float:
    return float(_rejections(np.array([sample]), acceptance_number, defect_rate)[0])


def _rejections(samples: NDArray[np.int64], acceptance_number: int, defect_rate: float) -> NDArray[np.float64]:
    """Returns P[Binomial(sample, defect_rate) > acceptance_number] for each sample size."""
    chances = np.zeros(len(samples))
    possible = samples > acceptance_number
    if defect_rate > 0 and possible.any():
        from scipy.special import betainc  # slow to import, and most problems never need it

        chances[possible] = betainc(acceptance_number + 1, samples[possible] - acceptance_number, defect_rate)
    return chances
