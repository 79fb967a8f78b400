"""Says when an enquiry can be ready with nobody else late, or more late, for it. docs/promise.md describes the answer.

1. `question.py` reads the enquiry, and compiles the problem with its line.
2. `reference.py` repairs the baseline to `now`. That gives each order and demand its *limit*.
3. `dates.py` looks for the earliest due date. For each netting, `insertion.py` fits the line in, on `workspace.py`.
4. `answer.py` writes the plan and its figures, and `by_date.py` what can be had sooner.

Effort is counted in turns and in the kernel's work, so the same question gets the same answer.
"""

from lotwise.v1.promise_pb2 import Promise
from lotwise.v1.scheduler_service_pb2 import PromiseRequest
from lotwise_models.analysis.promise.answer import first_valid, no_date
from lotwise_models.analysis.promise.by_date import answer_by
from lotwise_models.analysis.promise.dates import DateSearch
from lotwise_models.analysis.promise.question import Question
from lotwise_models.analysis.promise.reference import find_reference
from lotwise_models.budget import Budget, Stop
from lotwise_models.collector import collector_paused
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.limits import PROMISE_TIME_LIMIT, Limits

__all__ = ["promise"]

_SEARCH_SHARE = 0.8  # of the time limit. The rest is for writing the answer


@collector_paused()
def promise(request: PromiseRequest, *, limits: Limits, cancelled: Stop) -> Promise:
    """Raises InvalidProblem. When time runs out or the call is cancelled, the answer is the best found so far."""
    seconds = request.options.time_limit.ToNanoseconds() / 1e9 or PROMISE_TIME_LIMIT
    budget, cut_short = Budget(_SEARCH_SHARE * seconds, cancelled), False

    def stop() -> bool:
        nonlocal cut_short
        cut_short = cut_short or budget.spent()
        return cut_short

    question = Question(request, limits)
    load_kernel()
    if (reference := find_reference(question.plain, stop)) is None:
        answer = no_date(question, "The plan could not be repaired to now. Replan first, which says why.")
    else:
        search = DateSearch(question, reference, request.options.seed, stop)
        ready, answer = first_valid(question, reference, search, list(search.offers(question.quantity))[::-1], stop)
        if question.by is not None:
            answer.by.CopyFrom(answer_by(question, question.by, reference, search, ready, stop))
    if cut_short:
        answer.cut_short = True
        answer.notes.append("The time limit ended the search. With more time, the answer may be better.")
    return answer
