"""Explains why a problem has no schedule, by a small set of its inputs that cannot all hold. See docs/conflicts.md.

A minimal conflict is what the literature calls an irreducible infeasible subset. The search starts from the orders of
the proof of infeasibility, which `infeasibility/` or CP-SAT has given.

1. `inputs.py` lists what can be named.
2. `reduction.py` builds the instance with only some inputs, with the help of `pins.py` and `supplies.py`.
3. `shrinking.py` drops inputs. It keeps a drop only if a quick proof, or CP-SAT on a lossless model, shows that the
   rest still has no schedule. The conflict is minimal once a schedule has been found without each input in turn.
4. `wording.py` describes what is left.

The search takes a third of the time that the proof has left, but at least 2 s if there are that many, and at most 30 s.
"""

from collections.abc import Sequence
from typing import NamedTuple

from lotwise.v1.conflict_pb2 import Conflict
from lotwise.v1.fault_pb2 import Fault
from lotwise_models.budget import Budget, Stop
from lotwise_models.compile import Compiled
from lotwise_models.conflict.inputs import InputKind, without_implied
from lotwise_models.conflict.reduction import Reduced, Reducer
from lotwise_models.conflict.shrinking import Shrinking
from lotwise_models.conflict.wording import Wording
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.infeasibility.feasibility import is_plainly_infeasible
from lotwise_models.infeasibility.overload import find_overload
from lotwise_models.infeasibility.subsets import with_linked
from lotwise_models.instance import Instance
from lotwise_models.presolve.obstacles import obstacles_by_order

__all__ = ["find_conflict"]

# The features whose rules `InputKind` can name. Any other would be a hidden part of the conflict.
_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
MOST_INPUTS = 100  # a longer list explains nothing
_SHARE_OF_TIME = 1 / 3
_LEAST_SECONDS, _MOST_SECONDS = 2.0, 30.0  # the result waits for the conflict, so a long limit is not used up


class _Proof(NamedTuple):
    """The orders and machines that the proof of infeasibility involves, and its warning if it is a quick proof."""

    warning: Fault | None
    orders: Sequence[int]
    machines: Sequence[int] = ()


def find_conflict(
    compiled: Compiled, seconds: float, *, cancelled: Stop, suspects: Sequence[int] = ()
) -> Conflict | None:
    """Returns a conflict, or None if no small one was found in the time.

    The problem must be proved infeasible. `suspects` are the orders of that proof, if they are known.
    """
    budget = Budget(min(seconds, max(_LEAST_SECONDS, _SHARE_OF_TIME * seconds), _MOST_SECONDS), cancelled)
    if budget.spent() or features_of(compiled.instance) not in _SUPPORTED:
        return None
    reducer, proof = Reducer(compiled), _quick_proof(compiled.instance)
    shrinking = Shrinking(reducer, _narrowed(reducer, proof or _Proof(None, suspects)), budget)
    minimal = shrinking.run()
    conflict, wording = shrinking.conflict, Wording(compiled, shrinking.conflict.instance)
    inputs = without_implied(conflict.inputs)
    if len(inputs) > MOST_INPUTS:
        return None
    summary = f"{_cause(conflict, proof)} {_claim(conflict, len(inputs), minimal, wording)}".lstrip()
    return Conflict(inputs=wording.inputs(inputs), summary=summary, minimal=minimal)


def _quick_proof(instance: Instance) -> _Proof | None:
    if obstacle := next(obstacles_by_order(instance), None):
        return _Proof(obstacle[1], [obstacle[0]])
    overload = find_overload(instance)
    return overload and _Proof(overload.warning, overload.orders, overload.machines)


def _narrowed(reducer: Reducer, proof: _Proof) -> Reduced:
    """Returns the part of the problem that the proof involves, if that is infeasible by itself, and else the whole.

    Deliveries are left out: a demand may be late, so it rules out no schedule.
    """
    count = reducer.compiled.order_count
    orders = [position for position in with_linked(reducer.compiled.instance, proof.orders) if position < count]
    some = reducer.of_orders(orders)
    if proof.machines:
        needed = [each for each in some.inputs if each.kind is not InputKind.MACHINE or each.at[0] in proof.machines]
        if is_plainly_infeasible((fewer := reducer.of_inputs(needed)).instance):
            return fewer
    if orders and (proof.warning is None or is_plainly_infeasible(some.instance)):
        return some
    return reducer.of_orders(range(count))


def _cause(conflict: Reduced, proof: _Proof | None) -> str:
    """Returns the message of the problem's own warning, if that is about this conflict."""
    own = _quick_proof(conflict.instance)
    if not (proof and proof.warning and own and own.warning) or own.warning.code != proof.warning.code:
        return ""
    return proof.warning.message if own.machines == proof.machines and {*proof.orders} <= {*conflict.orders} else ""


def _claim(conflict: Reduced, count: int, minimal: bool, wording: Wording) -> str:
    text = f"these {count} inputs cannot all hold" if count > 1 else "this input cannot hold"
    if any(pin.begun for order in conflict.instance.orders for pin in order.pins):
        text = f"from where the shop stands at {wording.instant(conflict.instance.now)}, {text}"
    text = f"{text[0].upper()}{text[1:]}."
    if count == 1:
        return text
    return f"{text} {'Without any one of them, the others can.' if minimal else 'Some of them may play no part.'}"
