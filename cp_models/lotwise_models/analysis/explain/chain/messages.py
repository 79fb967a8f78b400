"""Writes the chain of an order or a demand into its explanation, with a summary and, if it is late, the main cause."""

from collections import Counter
from collections.abc import Sequence

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.delay import Delay
from lotwise_models.analysis.explain.chain.links import ChainLink
from lotwise_models.analysis.explain.chain.sentences import LinkWords
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.check.layout import Layout
from lotwise_models.compile.materials.records import Requirement
from lotwise_models.instance import Demand
from lotwise_models.wording import quote

_MOST_ORDERS = 10  # named in one link
_MOST_CAUSES = 3  # named in the summary of a chain with no main cause
_LEAST_SECOND_CAUSE = 0.2  # of the lateness, for a summary to name it


class ChainWriter:
    """A writer describes the chains of one plan. `may_improve` says that the plan is not proved to be the best."""

    def __init__(self, fmt: PlanFormatter, layout: Layout, *, may_improve: bool = True) -> None:
        self._fmt, self._layout, self._instance, self._may_improve = fmt, layout, fmt.instance, may_improve

    def demand(self, need: Requirement, ready: int, delay: Delay) -> pb.DemandExplanation:
        into = pb.DemandExplanation(demand=need.taker.place.id)
        into.chain.extend(self._link(link, named=True) for link in delay.links)
        status = self._status(f"Demand {quote(into.demand)}", need.demand, ready)
        if lateness := need.demand.lateness(ready):
            into.main_cause.CopyFrom(self._main_cause(delay, NONE))
        into.message = " ".join([status, *self._reasons(need.demand, lateness, into.main_cause, delay)])
        return into

    def order(self, number: int, links: list[ChainLink], delay: Delay | None, into: pb.OrderExplanation) -> None:
        """Writes an order's own chain. `delay` is given if it is late."""
        order, ready = self._instance.orders[number], self._layout.ready[number] or 0
        into.chain.extend(map(self._link, links))
        if delay:
            into.main_cause.CopyFrom(self._main_cause(delay, number))
        reasons = self._reasons(order.demand, order.demand.lateness(ready), into.main_cause, delay or Delay(links))
        into.message = " ".join([self._status(f"Order {quote(order.id)}", order.demand, ready), *reasons])
        has_choice = any(len(operation.modes) > 1 for operation in order.product.operations)
        if order.sizing.one_machine and has_choice and len(self._layout.trips[number]) > 1:
            into.message += " It has one_machine, so its batches cannot share an operation out among several machines."

    def _link(self, link: ChainLink, *, named: bool = False) -> pb.ChainLink:
        """Returns a link as a step of a chain. With `named`, it says whose time it is."""
        instance, unit, words = self._instance, self._instance.time_unit, self._words(link)
        owner = instance.orders[link.order].id if named and link.order != NONE else ""
        return pb.ChainLink(
            cause=link.cause,
            duration=link.duration / unit,
            start=link.start / unit,
            end=link.end / unit,
            operation=words.operation,
            machine="" if link.machine == NONE else instance.machines[link.machine].id,
            resource="" if link.resource == NONE else instance.resources[link.resource].id,
            skill="" if link.skill == NONE else instance.workforce.skills[link.skill],
            person="" if words.person == NONE else instance.workforce.people[words.person].id,
            orders=[instance.orders[other].id for other in words.holders[:_MOST_ORDERS]],
            order=owner,
            material=link.material,
            receipt=link.receipt,
            message=(f"Order {quote(owner)}: " if owner and link.cause != pb.CAUSE_NOW else "") + words.step(),
        )

    def _main_cause(self, delay: Delay, subject: int) -> pb.ChainLink:
        """Returns the main cause of the lateness of the order `subject`, or with `NONE` of a demand."""
        if not delay.shares:
            is_past = max((link.end for link in delay.links), default=0) < self._instance.now
            text = "It was finished late, before now." if is_past else "It is already overdue, and can go at once."
            return pb.ChainLink(cause=pb.CAUSE_OVERDUE, duration=delay.overdue / self._instance.time_unit, message=text)
        link, lateness = delay.shares[0]
        found = self._link(link, named=True)
        found.duration = lateness / self._instance.time_unit
        found.message = self._words(link).main_cause(delay, subject, may_improve=self._may_improve)
        return found

    def _words(self, link: ChainLink) -> LinkWords:
        return LinkWords(self._fmt, self._layout, link)

    def _reasons(self, demand: Demand, lateness: float, main: pb.ChainLink, delay: Delay) -> list[str]:
        if not main.cause:
            return self._summary(delay.links)
        reasons = [main.message]
        second = max(delay.shares[1:], key=lambda share: share.lateness, default=None)
        if second and second.lateness >= _LEAST_SECOND_CAUSE * lateness:
            noun = self._words(second.link).noun()
            reasons.append(f"Another {self._fmt.duration(second.lateness)} is down to {noun}.")
        reasons += self._past_downtime(delay.links)
        if demand.late_cost_rate is not None:
            price = self._fmt.money(demand.late_cost_rate * lateness)
            reasons.append(f"Its lateness is priced, at {price}, so a plan may accept it.")
        return reasons

    def _summary(self, links: Sequence[ChainLink]) -> list[str]:
        """Returns a sentence on the few causes that take the most of the time to come, if there is any."""
        causes: Counter[str] = Counter()
        for link in links:
            if link.cause != pb.CAUSE_NOW:
                causes[self._words(link).noun()] += link.duration
        summary = "; ".join(f"{noun} ({self._fmt.duration(time)})" for noun, time in causes.most_common(_MOST_CAUSES))
        return [f"Its time goes mostly to: {summary}."] if summary else []

    def _past_downtime(self, links: Sequence[ChainLink]) -> list[str]:
        """Returns a sentence on the downtime that has already cost one of the chain's batches the most, if any has."""
        lost: Counter[int] = Counter()
        for order in {link.order for link in links} - {NONE} if self._instance.now else ():
            for trip in self._layout.trips[order]:
                for before, visit in zip([None, *trip.visits], trip.visits, strict=False):
                    span = before.end if before else visit.start, min(visit.end, self._instance.now)
                    own = self._instance.machines[visit.mode.machine].open_time
                    if span[0] < span[1] and (time := own.without_downtimes.worked(*span) - own.worked(*span)):
                        lost[visit.mode.machine] = max(lost[visit.mode.machine], time)
        return [
            f"Before now, it stood for {self._fmt.work(time)} while {self._fmt.machine(machine)} was down."
            for machine, time in lost.most_common(1)
        ]

    def _status(self, subject: str, demand: Demand, ready: int) -> str:
        fmt, lateness = self._fmt, demand.lateness(ready)
        if demand.due is None:
            return f"{subject} is ready at {fmt.instant(ready)}."
        status = f"{fmt.duration(lateness)} late" if lateness else "on time"
        sentence = f"{subject} is {status}: due at {fmt.instant(demand.due)}, ready at {fmt.instant(ready)}."
        if lateness or not demand.safety_time:
            return sentence
        margin, used = fmt.duration(demand.safety_time), demand.shortfall(ready)
        if used:
            return f"{sentence} It uses {fmt.duration(used)} of its safety time of {margin}."
        return f"{sentence} It is meant to be at least {margin} early, which is its safety time."
