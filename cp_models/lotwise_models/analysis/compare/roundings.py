"""Rounds the continuous optimum to whole sizes, by the five methods that Indrapriyatna and Triha compare.

As in their paper, the roundings count batches from the due date: their first batch is the last one made.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lotwise_models.analysis.compare.continuous import Continuous
from lotwise_models.analysis.compare.method import DoesNotApply, SizingMethod, with_sizes
from lotwise_models.budget import Stop
from lotwise_models.exact.arrays import Floats
from lotwise_models.instance import Instance

_DECIMALS = 3  # finer digits are noise from the numerical search

_Value = Callable[[Floats], float]


def round_off(sizes: Floats, _: _Value) -> Floats:
    return np.floor(sizes.round(_DECIMALS) + 0.5)


def round_up(sizes: Floats, _: _Value) -> Floats:
    return np.ceil(sizes.round(_DECIMALS))


def top_decimal_sum(sizes: Floats, _: _Value) -> Floats:
    """Rounds down, and carries each fraction on to the next batch."""
    whole: Floats = np.diff(np.floor(sizes.cumsum().round(_DECIMALS)), prepend=0)
    return whole


def bottom_decimal_sum(sizes: Floats, value: _Value) -> Floats:
    return top_decimal_sum(sizes[::-1], value)[::-1]


def modified_branch_and_bound(sizes: Floats, value: _Value) -> Floats:
    """Rounds each size in turn down or up, whichever is cheaper once the difference is shared among the rest."""
    for place in range(len(sizes) - 1):
        size, branches = round(float(sizes[place]), _DECIMALS), []
        for whole in (max(1, math.floor(size)), max(1, math.ceil(size))):
            rest = sizes[place + 1 :] + (sizes[place] - whole) / (len(sizes) - place - 1)
            branches.append(np.concatenate([sizes[:place], [whole], rest]))
        sizes = min(branches, key=lambda branch: value(branch) if branch.min() > 0 else math.inf)
    return sizes.round()


_CONTINUOUS = ("continuous", "The continuous optimum")
_ROUNDINGS = (
    ("round_off", "Continuous, rounded off", round_off),
    ("round_up", "Continuous, rounded up", round_up),
    ("top_decimal_sum", "Continuous, top decimal sum", top_decimal_sum),
    ("bottom_decimal_sum", "Continuous, bottom decimal sum", bottom_decimal_sum),
    ("modified_branch_and_bound", "Continuous, modified branch and bound", modified_branch_and_bound),
)


def continuous_and_roundings(instance: Instance, stop: Stop) -> list[SizingMethod]:
    try:
        optimum = Continuous(instance, stop)
    except DoesNotApply as reason:
        return [SizingMethod(code, title, reason=str(reason)) for code, title, *_ in (_CONTINUOUS, *_ROUNDINGS)]
    fractions = tuple(optimum.sizes.round(_DECIMALS).tolist())
    methods = [
        SizingMethod(*_CONTINUOUS, reason="Fractions of a part cannot be made.", sizes=fractions, value=optimum.value)
    ]
    for code, title, rounding in _ROUNDINGS:
        whole = rounding(optimum.sizes[::-1], lambda sizes: optimum.value_of(sizes[::-1]))[::-1]
        methods.append(
            _with_whole_sizes(SizingMethod(code, title), instance, tuple(int(size) for size in whole if size > 0))
        )
    return methods


def _with_whole_sizes(method: SizingMethod, instance: Instance, sizes: tuple[int, ...]) -> SizingMethod:
    order = instance.orders[0]
    if sum(sizes) != order.quantity:
        return method._replace(reason=f"The sizes add up to {sum(sizes):,}, not {order.quantity:,}.", sizes=sizes)
    try:
        return method._replace(instance=replace(instance, orders=(with_sizes(order, sizes),)))
    except DoesNotApply as reason:
        return method._replace(reason=str(reason), sizes=sizes)
