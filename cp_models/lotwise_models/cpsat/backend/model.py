"""A CP-SAT model builder that tracks the range of every expression, so that a constant costs no variable.

It also offers the few reified constructs that the rules share.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntervalVar, IntVar
from ortools.sat.python.cp_model_helper import FlatIntExpr

from lotwise_models.budget import OutOfTime
from lotwise_models.cpsat.restriction.records import NoSchedule

Expr: TypeAlias = cp_model.LinearExpr | int
Separator: TypeAlias = Callable[[Sequence[int]], list[Callable[[], None]]]
"""A function from a solution's values to the lazy constraints that it breaks, each as a function that adds it."""

PIECES_PER_POLL = 500


def total(terms: Iterable[Expr]) -> Expr:
    return cp_model.LinearExpr.sum(list(terms))


class Model(cp_model.CpModel):
    """A `Model` is a `CpModel` whose construction raises `OutOfTime` soon after `interrupted` returns true."""

    def __init__(self, interrupted: Callable[[], bool]) -> None:
        super().__init__()
        self._interrupted = interrupted
        self._pieces_until_poll = 0
        self._ranges: dict[int, tuple[int, int]] = {}
        self._constants: dict[int, IntVar] = {}
        self.separators: list[Separator] = []
        self.true = self.integer(1, 1)

    def integer(self, low: int, high: int) -> IntVar:
        """Returns a variable with this domain. Constants are shared, and an empty domain raises `NoSchedule`."""
        if low > high:
            raise NoSchedule
        if low == high and low in self._constants:
            return self._constants[low]
        self.poll()
        variable = self.new_int_var(low, high, "")
        self._ranges[variable.index] = low, high
        if low == high:
            self._constants[low] = variable
        return variable

    def boolean(self) -> IntVar:
        return self.integer(0, 1)

    def range_of(self, expr: Expr) -> tuple[int, int]:
        """Returns the lowest and highest value of the expression, by interval arithmetic on the domains."""
        if isinstance(expr, int):
            return expr, expr
        if isinstance(expr, IntVar):
            return self._ranges[expr.index]
        flat = FlatIntExpr(expr)
        low = high = flat.offset
        for variable, factor in zip(flat.vars, flat.coeffs, strict=True):
            ends = [factor * end for end in self._ranges[variable.index]]
            low, high = low + min(ends), high + max(ends)
        return low, high

    def constant(self, expr: Expr) -> int | None:
        """Returns the expression's value if the domains fix it, and otherwise None."""
        low, high = self.range_of(expr)
        return low if low == high else None

    def variable(self, expr: Expr, most: int | None = None) -> IntVar:
        """Returns a variable that equals the expression, and so keeps it from 0 to `most`."""
        if isinstance(expr, IntVar):
            return expr
        low, high = self.range_of(expr)
        variable = self.integer(max(low, 0), high if most is None else min(high, most))
        if low != high:
            self.add(variable == expr)
        return variable

    def require(self, constraint: cp_model.BoundedLinearExpression | bool, *conditions: cp_model.LiteralT) -> None:
        """Adds a constraint that is enforced only where all the conditions are true (half reification)."""
        self.poll()
        added = self.add(constraint)
        if open_conditions := [condition for condition in conditions if condition is not self.true]:
            added.only_enforce_if(open_conditions)

    def choice(self, count: int, needed: IntVar) -> list[IntVar]:
        """Returns `count` literals of which exactly one is true if `needed` is true, and none otherwise."""
        if count == 1:
            return [needed]
        literals = [self.boolean() for _ in range(count)]
        self.add_exactly_one([*literals, ~needed])
        return literals

    def any_of(self, exclusive: Sequence[IntVar]) -> IntVar:
        """Returns a literal for the disjunction of mutually exclusive literals."""
        return exclusive[0] if len(exclusive) == 1 else self.variable(total(exclusive), 1)

    def exceeds(self, value: Expr, other: Expr) -> IntVar:
        """Returns a literal that is true exactly if the value is greater than the other (full reification)."""
        low, high = self.range_of(value - other)
        literal = self.integer(int(low > 0), int(high > 0))
        if low <= 0 < high:
            self.require(value > other, literal)
            self.require(value <= other, ~literal)
        return literal

    def least(self, value: Expr, other: Expr) -> Expr:
        """Returns the smaller of two values."""
        low, high = self.range_of(value - other)
        if high <= 0 or low >= 0:
            return value if high <= 0 else other
        least = self.integer(*map(min, self.range_of(value), self.range_of(other)))
        self.add_min_equality(least, [value, other])
        return least

    def only_if(self, value: Expr, literal: IntVar) -> Expr:
        """Returns the product of a literal and a value that is never negative."""
        if literal is self.true:
            return value
        low, high = self.range_of(value)
        if low == high:
            return low * literal
        gated = self.integer(0, high)
        self.require(gated == value, literal)
        self.require(gated == 0, ~literal)
        self.add(gated <= value)
        return gated

    def largest(self, present: IntVar, values: Sequence[tuple[IntVar, int]]) -> Expr:
        """Returns the largest value whose literal is true, or 0 if none is.

        The first literal must be `present`, and every other literal must imply it.
        """
        base = values[0][1]
        above = [value * literal for literal, value in values if value > base]
        if not above:
            return base * present
        most = self.integer(0, max(value for _, value in values))
        self.add_max_equality(most, [base * present, *above])
        return most

    def interval(self, start: IntVar, end: IntVar, present: IntVar, least: Expr = 0) -> IntervalVar:
        """Returns an optional interval that is at least `least` long. `least` must be 0 where it is absent."""
        longest = max(0, self.range_of(end)[1] - self.range_of(start)[0])
        length = self.integer(0, longest)
        self.add(length >= least)
        return self.new_optional_interval_var(start, length, end, present, "")

    def hint_solution(self, values: Sequence[int]) -> None:
        """Replaces the hints by a value for each variable."""
        self.proto.clear_solution_hint()
        self.proto.solution_hint.vars.extend(range(len(values)))
        self.proto.solution_hint.values.extend(values)

    def poll(self, pieces: int = 1) -> None:
        """Counts pieces of work that are each about as long as adding a variable, and now and then asks to go on."""
        if self._pieces_until_poll <= 0:
            if self._interrupted():
                raise OutOfTime
            self._pieces_until_poll = PIECES_PER_POLL
        self._pieces_until_poll -= pieces
