"""Decides which what-if questions are tried, by which method, and for how long.

Each order is asked about one batch fewer and one more. An order with a chain is also tried alone in the shop, and one
with priced lateness is tried on time. Orders are served in the sequence given, until the time is up.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from lotwise.v1.explanation_pb2 import OrderExplanation, WhatIf
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.analysis.explain.what_if import instances, messages
from lotwise_models.analysis.explain.what_if.count_limits import binding_limit
from lotwise_models.analysis.explain.what_if.solver import Evidence, WhatIfResult, WhatIfSolver
from lotwise_models.budget import Budget
from lotwise_models.check import Verdict
from lotwise_models.context import no_worse
from lotwise_models.presolve.past import is_finished

T = TypeVar("T")

_LEAST_SEARCH_SECONDS = 0.05  # no search finds anything in less
_ALONE_SHARE = 0.3  # of the time, for all `alone` questions
_ONE_ALONE_SHARE = 1 / 3  # of that: the most for one order
_START_SHARE = 1 / 3  # of a full solve's time, for the retiming that it starts from
_FIRST_SOLVE_SHARE = 0.2  # of the time left, for solving the unchanged problem
_LEAST_IMPROVING_SECONDS = 0.5  # for a search of a large problem to be worth starting
_LEAST_GAIN = 0.02  # of the lateness, for a better plan to be worth a note
_RETIMING_SECONDS = 0.15  # the least for one question: enough for several candidates, even in a large plant


class _Question(NamedTuple):
    """A question about one order that needs a search or a retiming, with the message that is to hold its answer."""

    order: int
    batches: int | None  # the number to try; None asks what if the order had to be on time
    premise: str  # opens the answer's sentence
    answer: WhatIf


class WhatIfs:
    """A `WhatIfs` writes its answers into the given `OrderExplanation`s, and general remarks into `notes`."""

    def __init__(
        self, fmt: PlanFormatter, plan: Verdict, solver: WhatIfSolver, orders: Mapping[int, OrderExplanation]
    ) -> None:
        self._fmt, self._plan, self._solver, self._orders = fmt, plan, solver, orders
        self._instance = fmt.instance
        self.notes: list[str] = []

    def answer(self, budget: Budget) -> None:
        questions = self._ask_about_counts()
        self._try_alone(budget.part(_ALONE_SHARE * budget.left) if questions else budget)
        if self._solver.is_small and budget.left > _LEAST_SEARCH_SECONDS * (len(questions) + 1):
            self._try_full_solves(questions, budget)
        else:
            self._try_to_be_less_late(_FIRST_SOLVE_SHARE * budget.left)
            for question, seconds in _share_time(questions, budget, _RETIMING_SECONDS):
                self._record(question, self._solver.retime(question.order, question.batches or 0, budget.part(seconds)))
        if untried := {question.order for question in questions if not question.answer.message}:
            self._note_untried("One batch more, or one fewer,", len(untried), len(self._orders))

    def _ask_about_counts(self) -> list[_Question]:
        """Answers the questions on batch counts that a limit rules out, and returns the others."""
        questions = []
        for order, entry in self._orders.items():
            planned = len(self._plan.layout.schedule[order])
            for count, way, answer in ((planned - 1, "fewer", entry.one_fewer), (planned + 1, "more", entry.one_more)):
                if limit := binding_limit(self._fmt, self._instance.orders[order], count):
                    limit.message = f"It cannot have one batch {way}: {limit.message}."
                    limit.proved = True
                    answer.CopyFrom(limit)
                else:
                    questions.append(_Question(order, count, f"With one batch {way}", answer))
        return questions

    def _ask_about_lateness(self) -> Iterator[_Question]:
        for order, entry in self._orders.items():
            if self._plan.figures.lateness[order] and not self._instance.orders[order].demand.firm:
                yield _Question(order, None, "If it had to be on time", entry.on_time)

    def _try_alone(self, budget: Budget) -> None:
        orders = [n for n, entry in self._orders.items() if entry.chain and not is_finished(self._instance.orders[n])]
        longest = max(_LEAST_SEARCH_SECONDS, _ONE_ALONE_SHARE * budget.left)
        for order, seconds in _share_time(orders, budget, _LEAST_SEARCH_SECONDS):
            result = self._solver.search(instances.alone(self._instance, order), min(seconds, longest))
            self._orders[order].alone.CopyFrom(messages.describe_alone(self._fmt, self._plan, order, result))
        if untried := sum(not self._orders[order].HasField("alone") for order in orders):
            self._note_untried("Having the shop to itself", untried, len(orders))

    def _try_to_be_less_late(self, seconds: float) -> None:
        """Searches on from a late plan, to tell whether the plan itself is at fault."""
        before = self._plan.figures.lateness
        if not (any(before) and self._solver.may_improve) or seconds < _LEAST_IMPROVING_SECONDS:
            return
        better = self._solver.search(self._instance, seconds, self._plan).verdict
        if better and (gain := sum(before) - sum(better.figures.lateness)) > _LEAST_GAIN * sum(before):
            found = f"a short search found one with {self._fmt.duration(gain)} less lateness in all"
            self.notes.append(f"The plan itself is partly at fault: {found}. A longer search may help.")

    def _try_full_solves(self, questions: list[_Question], budget: Budget) -> None:
        """Answers each question by solving the whole changed problem.

        The unchanged problem is solved first, because a what-if that beats the plan may only show that the plan is
        poor.
        """
        about_lateness = list(self._ask_about_lateness())
        if not questions and not about_lateness:
            return
        best = self._solver.search(self._instance, _FIRST_SOLVE_SHARE * budget.left, self._plan)
        if best.verdict and not no_worse(self._plan.rank, best.verdict.rank):
            gain = messages.describe_differences(self._fmt, self._plan.rank, best.verdict.rank)
            advice = "A longer search may help, and what-ifs may include such gains."
            self.notes.append(f"This plan is not the best. With a better one, {gain}. {advice}")
        if best.evidence is Evidence.PROOF:  # on-time solves start from no plan, so they mislead unless proved
            questions = about_lateness + questions
        for question, seconds in _share_time(questions, budget, _LEAST_SEARCH_SECONDS):
            self._record(question, self._solve_in_full(question, budget.part(seconds)))

    def _solve_in_full(self, question: _Question, budget: Budget) -> WhatIfResult:
        """Solves the changed instance of one question. For a batch count, the retimed plan is the first incumbent."""
        order, count = question.order, question.batches
        if count is None:
            return self._solver.search(instances.on_time(self._instance, order), budget.left)
        start = self._solver.retime(order, count, budget.part(_START_SHARE * budget.left)).verdict
        return self._solver.search(instances.with_count(self._instance, order, count), budget.left, start)

    def _record(self, question: _Question, result: WhatIfResult) -> None:
        answer = messages.describe_result(self._fmt, self._plan, question.order, question.premise, result)
        is_worse = result.verdict and not no_worse(result.verdict.rank, self._plan.rank)
        if question.batches is None and is_worse and answer.proved:
            answer.message += " So it is better to be late."
        question.answer.CopyFrom(answer)

    def _note_untried(self, what: str, untried: int, wanted: int) -> None:
        advice = "Allow more time, or ask for an order by name."
        self.notes.append(f"{what} was not tried for {untried:,} of {wanted:,} orders, for lack of time. {advice}")


def _share_time(tasks: Sequence[T], budget: Budget, least: float) -> Iterator[tuple[T, float]]:
    """Yields each task with an equal share of the time that is left, and at least `least` seconds of it."""
    for done, task in enumerate(tasks):
        if budget.spent() or budget.left < _LEAST_SEARCH_SECONDS:
            return
        yield task, min(budget.left, max(least, budget.left / (len(tasks) - done)))
