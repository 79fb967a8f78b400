"""Says how much can be had by the time that the customer asks for, and whom all of it would delay."""

import math
from fractions import Fraction

from lotwise.v1 import promise_pb2 as pb
from lotwise_models.analysis.promise.dates import DateSearch
from lotwise_models.analysis.promise.question import Question
from lotwise_models.analysis.promise.reference import Reference, commitments, ready_times
from lotwise_models.budget import Stop
from lotwise_models.check import check
from lotwise_models.compile.materials.records import Quantity

_DIGITS = 3  # the significant digits to which the quantity is found


def answer_by(
    question: Question, by: int, reference: Reference, search: DateSearch, ready: int | None, stop: Stop
) -> pb.PromiseBy:
    """Returns what can be had `by` a time. `ready` is the promise for the whole quantity."""
    unit = question.without_line.instance.time_unit
    answer = pb.PromiseBy(time=by / unit, quantity=float(question.quantity))
    if ready is not None and ready <= by:
        return answer
    answer.quantity = float(_most(question, by, search, stop))
    if (rushed := search.rushed(question.quantity, by, ready)) is None:
        return answer
    compiled, schedule = rushed
    if (verdict := check(compiled.instance, schedule)).violations:
        return answer
    before, after = ready_times(reference.compiled, reference.verdict.layout), ready_times(compiled, verdict.layout)
    rushed_ready = after[question.line]
    answer.rushed_ready = rushed_ready / unit
    if compiled.problem.HasField("start"):
        answer.rushed_ready_at.FromNanoseconds(compiled.problem.start.ToNanoseconds() + rushed_ready * 1_000_000)
    delayed = [each for each, limit in reference.limits.items() if after.get(each, limit) > limit]
    wanted = commitments(reference.compiled)
    for each in sorted(delayed, key=lambda each: reference.limits[each] - after[each]):
        old, new = (wanted[each].demand.lateness(times[each]) / unit for times in (before, after))
        order, demand = ("", each.id) if each.is_demand else (each.id, "")
        answer.delays.add(order=order, demand=demand, old_lateness=old, new_lateness=new)
    return answer


def _most(question: Question, by: int, search: DateSearch, stop: Stop) -> Quantity:
    """Returns the greatest quantity that is found to be ready in time, by bisection in seven to ten steps.

    Each quantity is searched as if it had been asked for, so that a promise for the result agrees.
    """
    power = math.ceil(math.log10(question.quantity)) - _DIGITS
    step: Quantity = Fraction(1, 10**-power) if power < 0 and not question.item.product else 10 ** max(0, power)
    low, high = 0, math.ceil(question.quantity / step)
    while high - low > 1 and not stop():
        middle = (low + high) // 2
        fits = any(offer.due <= by for offer in search.offers(middle * step))
        low, high = (middle, high) if fits else (low, middle)
    return low * step
