"""Finds an infeasible core: a subset of the dates and waits that by itself leaves no schedule.

Each is enforced by an assumption literal, and CP-SAT reports the literals that its proof of infeasibility used.
`conflict/` takes the core as a first guess at a minimal conflict.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from ortools.sat.python.cp_model import BoundedLinearExpression

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.cpsat.backend.parameters import quick
from lotwise_models.cpsat.backend.solver import solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.cpsat.restriction.restrict import restrict_problem
from lotwise_models.cpsat.size_estimate import estimated_size
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.cpsat.whole.attempt import Goal, limit_for
from lotwise_models.cpsat.whole.search import WHOLE_SIZE
from lotwise_models.instance import Instance

Key = TypeVar("Key")

_WIDENING = 1  # a few spare batches for each order


class TimeConstraint(Enum):
    DEADLINE = auto()
    RELEASE = auto()
    MIN_WAIT = auto()
    MAX_WAIT = auto()


class Assumption(NamedTuple):
    """An `Assumption` is one kind of time constraint on some orders, which the solver may drop or keep as a whole."""

    kind: TimeConstraint
    orders: Sequence[int]
    stage: int = 0  # the operation that a wait follows


def conflicting(
    instance: Instance, relaxed: Instance, assumed: Mapping[Key, Assumption], budget: Budget
) -> list[Key] | None:
    """Returns the keys of assumptions that make `relaxed` infeasible, or None if no such set was found.

    `relaxed` is the instance without the assumed constraints. The restriction may be lossy, so the caller must confirm
    the answer.
    """
    try:
        # The horizon must reach past every release and wait, and no deadline may cut it short.
        no_deadlines = replace(instance, orders=tuple(order.with_deadline(None) for order in instance.orders))
        restriction = replace(
            restrict_problem(no_deadlines, None, limit_for(Goal.ANY_SCHEDULE, None), _WIDENING).restriction,
            instance=relaxed,
        )
        if estimated_size(restriction) > WHOLE_SIZE:
            return None
        shop = formulate(restriction, budget.spent)
        literals = {key: shop.model.boolean() for key in assumed}
        for key, assumption in assumed.items():
            for constraint in _constraints(shop, instance, assumption):
                shop.model.require(constraint, literals[key])
    except (NoSchedule, OutOfTime):
        return None
    shop.model.add_assumptions(literals.values())
    core = solve(shop.model, budget, quick(restriction, budget.left)).core
    return None if core is None else [key for key, literal in literals.items() if literal.index in core]


def _constraints(
    shop: ShopModel, instance: Instance, assumption: Assumption
) -> Iterator[BoundedLinearExpression | bool]:
    stage = assumption.stage
    for number in assumption.orders:
        order = instance.orders[number]
        if assumption.kind is TimeConstraint.DEADLINE:
            yield shop.ready[order.shipment] <= shop.ticks(order.demand.deadline or 0)
            continue
        operation = order.product.operations[stage]
        for batch in shop.orders[number].batches:
            following = batch.steps[stage + 1].start if stage + 1 < len(batch.steps) else batch.end
            if assumption.kind is TimeConstraint.RELEASE:
                yield batch.start >= shop.ticks(order.release)
            elif assumption.kind is TimeConstraint.MIN_WAIT:
                yield following >= batch.steps[stage].end + shop.ticks(operation.min_wait) * batch.present
            else:
                yield following <= batch.steps[stage].end + shop.ticks(operation.max_wait or 0)
