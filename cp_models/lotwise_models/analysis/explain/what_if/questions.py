"""Decides which what-ifs are tried, how, and for how long. Orders are served in the order given until time is up."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from lotwise.v1.explanation_pb2 import OrderExplanation, WhatIf
from lotwise_models.analysis.explain.formatting import Words
from lotwise_models.analysis.explain.what_if import messages, scenarios
from lotwise_models.analysis.explain.what_if.count_limits import binding_limit
from lotwise_models.analysis.explain.what_if.solver import Basis, Finding, Trials
from lotwise_models.budget import Budget
from lotwise_models.check import Verdict
from lotwise_models.context import no_worse
from lotwise_models.presolve.past import is_finished

T = TypeVar("T")

_SHORTEST = 0.05  # seconds: no search finds anything in less
_ALONE_SHARE = 0.3  # of the time; a third of that for any one order
_FIRST_SOLVE_SHARE = 0.2
_RETIMING_SECONDS = 0.15  # at least: enough for several drafts, even in a large plant


class _Question(NamedTuple):
    order: int
    batches: int | None  # None: what if it were on time
    supposition: str
    answer: WhatIf


class WhatIfs:
    def __init__(self, words: Words, plan: Verdict, trials: Trials, orders: Mapping[int, OrderExplanation]) -> None:
        self._words, self._plan, self._trials, self._orders = words, plan, trials, orders
        self._instance = words.instance
        self.notes: list[str] = []

    def answer(self, budget: Budget) -> None:
        questions = self._ask_about_counts()
        self._try_alone(budget.part(_ALONE_SHARE * budget.left) if questions else budget)
        if self._trials.small and budget.left > _SHORTEST * (len(questions) + 1):
            self._try_whole(questions, budget)
        else:
            for question, seconds in _shared_out(questions, budget, _RETIMING_SECONDS):
                self._record(question, self._trials.retime(question.order, question.batches or 0, budget.part(seconds)))
        if untried := {question.order for question in questions if not question.answer.message}:
            self._left_out("Another number of batches", len(untried), len(self._orders))

    def _ask_about_counts(self) -> list[_Question]:
        """Answers at once where a limit binds, and returns the rest."""
        questions = []
        for order, entry in self._orders.items():
            planned = len(self._plan.layout.schedule[order])
            for count, way, answer in ((planned - 1, "fewer", entry.one_fewer), (planned + 1, "more", entry.one_more)):
                if limit := binding_limit(self._words, self._instance.orders[order], count):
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
        longest = max(_SHORTEST, budget.left / 3)
        for order, seconds in _shared_out(orders, budget, _SHORTEST):
            finding = self._trials.search(scenarios.alone(self._instance, order), min(seconds, longest))
            self._orders[order].alone.CopyFrom(messages.of_alone(self._words, self._plan, order, finding))
        if untried := sum(not self._orders[order].HasField("alone") for order in orders):
            self._left_out("Having the shop to itself", untried, len(orders))

    def _try_whole(self, questions: list[_Question], budget: Budget) -> None:
        """The problem itself goes first: a what-if that beats the plan may only show that the plan is poor."""
        about_lateness = list(self._ask_about_lateness())
        if not questions and not about_lateness:
            return
        best = self._trials.search(self._instance, _FIRST_SOLVE_SHARE * budget.left, self._plan)
        if best.verdict and not no_worse(self._plan.rank, best.verdict.rank):
            gain = messages.differences(self._words, self._plan.rank, best.verdict.rank)
            self.notes.append(f"This plan is not the best. With a better one, {gain}. What-ifs may include such gains.")
        if best.basis is Basis.PROOF:  # with no plan to start from, anything short of a proof would mislead
            questions = about_lateness + questions
        for question, seconds in _shared_out(questions, budget, _SHORTEST):
            self._record(question, self._solve_whole(question, budget.part(seconds)))

    def _solve_whole(self, question: _Question, budget: Budget) -> Finding:
        order, count = question.order, question.batches
        if count is None:
            return self._trials.search(scenarios.on_time(self._instance, order), budget.left)
        start = self._trials.retime(order, count, budget.part(budget.left / 3)).verdict
        return self._trials.search(scenarios.with_count(self._instance, order, count), budget.left, start)

    def _record(self, question: _Question, finding: Finding) -> None:
        answer = messages.of_plan(self._words, self._plan, question.order, question.supposition, finding)
        is_worse = finding.verdict and not no_worse(finding.verdict.rank, self._plan.rank)
        if question.batches is None and is_worse and answer.proved:
            answer.message += " So it is better to be late."
        question.answer.CopyFrom(answer)

    def _left_out(self, what: str, untried: int, wanted: int) -> None:
        advice = "Allow more time, or ask for an order by name."
        self.notes.append(f"{what} was not tried for {untried:,} of {wanted:,} orders, for lack of time. {advice}")


def _shared_out(tasks: Sequence[T], budget: Budget, least: float) -> Iterator[tuple[T, float]]:
    """Each task with its seconds. What one leaves over goes to the rest."""
    for done, task in enumerate(tasks):
        if budget.spent() or budget.left < _SHORTEST:
            return
        yield task, min(budget.left, max(least, budget.left / (len(tasks) - done)))
