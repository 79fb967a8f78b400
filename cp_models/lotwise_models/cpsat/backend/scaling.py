"""Scales a sum with real coefficients to the integer coefficients that CP-SAT needs.

The scaling is exact if the sum then fits 55 bits. Otherwise coefficients are rounded down, so the model never
overstates a schedule's value, and a lower bound on the scaled sum is a lower bound on the true one.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ortools.sat.python.cp_model import IntVar
from ortools.sat.python.cp_model_helper import FlatIntExpr

from lotwise_models.cpsat.backend.model import Expr, Model, total

Term = tuple[float, Expr]  # a rate, and an expression in variables that are never negative

_LARGEST_SUM = 2**55
_RATE_TOLERANCE = 1e-14  # the relative error of a rate, from the fraction that it stands for
_SUM_TOLERANCE = Fraction(1, 10**11)  # the relative error of a value that the checker has summed


@dataclass(frozen=True, slots=True)
class ScaledSum:
    """A `ScaledSum` is a criterion with integer coefficients. Its true value is `offset + expr / scale`."""

    expr: Expr
    scale: Fraction
    offset: Fraction

    def value(self, scaled: float) -> float:
        """Converts a value of `expr` to the criterion's own unit."""
        return float(self.offset + Fraction(scaled) / self.scale)

    def cap(self, model: Model, value: float) -> None:
        """Constrains the criterion to at most `value`, with a tolerance so that no equally good schedule is lost."""
        if value == math.inf:
            return
        limit = math.floor((Fraction(value) + abs(Fraction(value)) * _SUM_TOLERANCE - self.offset) * self.scale)
        low, high = model.range_of(self.expr)
        if limit < high:
            model.add(self.expr <= max(limit, low - 1))


def scaled_sum(model: Model, terms: Iterable[Term]) -> ScaledSum:
    rates, offset = _collect(model, terms)
    magnitude = {rate: sum(model.range_of(term)[1] for term in terms) for rate, terms in rates.items()}
    fractions = {rate: _as_fraction(rate) for rate in rates}
    largest = sum(abs(fractions[rate]) * magnitude[rate] for rate in rates) or Fraction(1)
    scale = _scale(
        [fractions[rate] for rate in sorted(rates, key=lambda rate: -magnitude[rate])], _LARGEST_SUM / largest
    )
    expr = total(math.floor(fractions[rate] * scale) * total(terms) for rate, terms in rates.items())
    return ScaledSum(expr, scale, offset)


def _collect(model: Model, terms: Iterable[Term]) -> tuple[dict[float, list[IntVar]], Fraction]:
    """Returns the variables grouped by their coefficients, and the constant part of the sum."""
    rates = defaultdict(list)
    constants = []
    for rate, expr in terms:
        if not rate:
            continue
        if (constant := model.constant(expr)) is not None:
            constants.append(rate * constant)
            continue
        assert not isinstance(expr, int)
        flat = FlatIntExpr(expr)
        constants.append(rate * flat.offset)
        for variable, factor in zip(flat.vars, flat.coeffs, strict=True):
            if (constant := model.constant(variable)) is None:
                rates[rate * factor].append(variable)
            else:
                constants.append(rate * factor * constant)
    return rates, Fraction(math.fsum(constants))


def _as_fraction(rate: float) -> Fraction:
    """Returns the simple fraction that the rate stands for, or else its exact binary value."""
    simple = Fraction(rate).limit_denominator(10**10)
    return simple if math.isclose(simple, rate, rel_tol=_RATE_TOLERANCE) else Fraction(rate)


def _scale(rates: list[Fraction], finest: Fraction) -> Fraction:
    """Returns a factor of at most `finest` that makes the rates integers, giving priority to the first ones.

    If some rate stays fractional, the factor is as large as it can be, so that rounding loses least.
    """
    if finest < 1:
        return finest
    scale, exact = 1, True
    for rate in rates:
        if (wider := math.lcm(scale, rate.denominator)) <= finest:
            scale = wider
        else:
            exact = False
    if exact:
        return Fraction(scale, math.gcd(*(int(rate * scale) for rate in rates)) or 1)
    return Fraction(scale * (finest // scale))
