"""Shrinks a conflict by a deletion filter: an input is dropped if the rest is still proved infeasible.

Where no quick proof applies, an infeasible core from CP-SAT first removes many dates and waits at once. Inputs then go
in blocks, halves first, and at last one by one, with more time for each test that was left undecided.
"""

from collections.abc import Callable, Collection

from lotwise_models.budget import Budget
from lotwise_models.conflict.inputs import Input, InputKind, in_dropping_order, without_implied
from lotwise_models.conflict.reduction import Reduced, Reducer
from lotwise_models.cpsat.whole.assumptions import Assumption, TimeConstraint, conflicting
from lotwise_models.infeasibility.feasibility import has_schedule, is_plainly_infeasible
from lotwise_models.infeasibility.subsets import deletion_filter

_FIRST_TRIAL = 0.5  # seconds; a trial that this does not settle is put off until the easy ones are done
_FIRST_TRIAL_SHARE = 1 / 8  # of the time, if that is less
_TRIAL_GROWTH = 4  # of the time for a trial, after a pass that has dropped nothing
_ASSUMED = {
    InputKind.DEADLINE: TimeConstraint.DEADLINE,
    InputKind.RELEASE: TimeConstraint.RELEASE,
    InputKind.MIN_WAIT: TimeConstraint.MIN_WAIT,
    InputKind.MAX_WAIT: TimeConstraint.MAX_WAIT,
}


class Shrinking:
    """The state of one search for a minimal conflict. `conflict` is the smallest found so far."""

    def __init__(self, reducer: Reducer, conflict: Reduced, budget: Budget) -> None:
        self.conflict = conflict  # always proved to have no schedule
        self._reducer, self._budget = reducer, budget
        self._scheduled: set[frozenset[Input]] = set()  # the sets that are known to have a schedule
        self._seconds = min(_FIRST_TRIAL, _FIRST_TRIAL_SHARE * budget.left)

    def run(self) -> bool:
        """Shrinks `conflict`, and returns whether it is then proved minimal."""
        if is_plainly_infeasible(self.conflict.instance):
            self._filter(self._plainly_conflict)
        else:
            self._keep_core()
            self._filter(self._conflict)
        while (unsettled := self._unsettled()) and not self._budget.spent():
            before, began = self.conflict, self._budget.left
            for each in unsettled:
                if each in self.conflict.inputs and not self._budget.spent():
                    self._conflict(self.conflict.inputs - {each})
            if self.conflict is before:
                if began - self._budget.left < self._seconds / 2:
                    break  # the trials gave up before their time, so more would not help
                self._seconds *= _TRIAL_GROWTH
        return not self._unsettled()

    def _filter(self, conflict: Callable[[Collection[Input]], bool]) -> None:
        """Runs the deletion filter on the orders, which take most other inputs with them, and then on the rest."""
        inputs = in_dropping_order(self.conflict.inputs)
        orders = [each for each in inputs if each.kind is InputKind.ORDER]
        limits = [each for each in inputs if each.kind is not InputKind.ORDER]
        orders = deletion_filter(orders, lambda rest: conflict(rest + limits), self._budget.spent)
        limits = [each for each in limits if each in self.conflict.inputs]
        deletion_filter(limits, lambda rest: conflict(orders + rest), self._budget.spent)

    def _unsettled(self) -> list[Input]:
        """Returns the inputs without which the others are not yet known to have a schedule.

        A trial counts only for the very set that was tried: dropping an input can also take a schedule away.
        """
        inputs = self.conflict.inputs
        named = set(without_implied(inputs))
        return [each for each in in_dropping_order(named) if inputs - {each} not in self._scheduled]

    def _plainly_conflict(self, inputs: Collection[Input]) -> bool:
        """Returns whether a quick proof shows these inputs to conflict, and adopts them if so."""
        reduced = self._reducer.of_inputs(inputs)
        if found := is_plainly_infeasible(reduced.instance):
            self.conflict = reduced
        return found

    def _conflict(self, inputs: Collection[Input]) -> bool:
        """Returns whether these inputs are proved to conflict within one trial's time, and adopts them if so."""
        if frozenset(inputs) in self._scheduled:
            return False
        reduced = self._reducer.of_inputs(inputs)
        if reduced.inputs == self.conflict.inputs:
            return True
        answer = has_schedule(reduced.instance, self._budget.part(self._seconds))
        if answer:
            self._scheduled.add(frozenset(inputs))
        elif answer is False:
            self.conflict = reduced
        return answer is False

    def _keep_core(self) -> None:
        """Solves once with the dates and waits as assumptions, and keeps only those in CP-SAT's infeasible core."""
        conflict, products = self.conflict, self._reducer.products
        places = {position: [place] for place, position in enumerate(conflict.orders)}
        makers: dict[int, list[int]] = {}
        for place, order in enumerate(conflict.instance.orders):
            makers.setdefault(products[order.product.id], []).append(place)
        assumed = {
            each: Assumption(_ASSUMED[each.kind], (makers if each.at[1:] else places)[each.at[0]], *each.at[1:])
            for each in in_dropping_order(conflict.inputs)
            if each.kind in _ASSUMED
        }
        others = conflict.inputs.difference(assumed)
        free = self._reducer.of_inputs(others).instance
        core = conflicting(conflict.instance, free, assumed, self._budget.part(2 * self._seconds)) if assumed else None
        if core is not None:
            self._conflict(others.union(core))
