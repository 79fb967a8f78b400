"""Says when an enquiry can be ready with nobody else late, or more late, for it. docs/promise.md describes the answer.

The *line* is the new order or demand. The *reference* is the baseline, repaired to `now`. The *limit* of every other
order or demand with a due date is the later of that date and its ready time in the reference. Deadlines, pins and
frozen runs hold too, but safety times may be used up, and work with no due date gives way.

1. `question.py` reads the enquiry, and compiles the problem with the line.
2. `reference.py` finds the reference and the limits.
3. `dates.py` looks for the earliest due date, which takes a few nettings. For each, `insertion.py` fits the line in,
   with the local search's kernel (`worker.py`).
4. `answer.py` has the runs moved back towards the reference, checks the plan and writes it with its figures.
   `by_date.py` says what can be had sooner.

The method is a heuristic, so a larger quantity can now and then get an earlier date. Its effort is counted in trials
and in the kernel's work, so the same question gets the same answer. The time limit is only a guard.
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
    """Returns the promise, or raises InvalidProblem.

    When time runs out or the call is cancelled, the answer is the best found so far.
    """
    seconds = request.options.time_limit.ToNanoseconds() / 1e9 or PROMISE_TIME_LIMIT
    budget, cut_short = Budget(_SEARCH_SHARE * seconds, cancelled), False

    def stop() -> bool:
        nonlocal cut_short
        cut_short = cut_short or budget.spent()
        return cut_short

    question = Question(request, limits)
    load_kernel()
    if (reference := find_reference(question.without_line, stop)) is None:
        answer = no_date(question, "The plan could not be repaired to now. Replan first, which says why.")
    else:
        search = DateSearch(question, reference, request.options.seed, stop)
        earliest_first = list(search.offers(question.quantity))[::-1]
        ready, answer = first_valid(question, reference, search, earliest_first, stop)
        if question.by is not None:
            answer.by.CopyFrom(answer_by(question, question.by, reference, search, ready, stop))
    if cut_short:
        answer.cut_short = True
        answer.notes.append("The time limit ended the search. With more time, the answer may be better.")
    return answer
