"""Drives the kernel's dispatcher: gives it a rule, and times what it builds backward from the dates that it reached."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from lotwise_models.check.layout import lay_out
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.dispatching.dispatch_tables import dispatch_tables
from lotwise_models.heuristic.dispatching.estimates import Estimates
from lotwise_models.heuristic.dispatching.priority_rules import Priorities, Rule
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.parameters import SPARE_BATCHES
from lotwise_models.heuristic.passes import BOTH, EARLY, waiting_pays
from lotwise_models.heuristic.tables.build import Tables, build_tables
from lotwise_models.heuristic.tables.extent import horizon_for, most_batches
from lotwise_models.heuristic.worker import Kept, SearchWorker, size_columns
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule

COMPILED_BURST, INTERPRETED_BURST = 200_000, 1_000  # work between looks at the clock

Sizes = Sequence[Sequence[int]]


class Dispatcher:
    def __init__(
        self,
        instance: Instance,
        tables: Tables,
        around: Schedule | None,
        splits: Mapping[float, Sizes],
        stop: Callable[[], bool],
        seed: int = 0,
    ) -> None:
        """A replan is dispatched `around` the reservations of a valid schedule, which may lack orders with no pins.

        `splits` are those of `first_sizes` that are known already, by their splitting.
        """
        self.instance, self.stop = instance, stop
        layout = lay_out(instance, around) if around and instance.present else None
        self.worker = worker = SearchWorker(tables | dispatch_tables(instance, tables, layout), loaded_kernel(), seed)
        self._tables, self._around, self._splits = tables, around, splits
        self._held = np.add.reduceat(worker.read("task_reserved"), worker.tables["task_first"][:-1]) > 0
        self._sizes: dict[float, Kept | None] = {}
        worker.run(commands.CLEAR, *EARLY)
        if around and layout:
            worker.set_schedule(around)
            worker.run(commands.RESERVE)
        worker.write("given_sizes", self._held | np.array(tables["given_sizes"]))

    @cached_property
    def priorities(self) -> Priorities:
        return Priorities(Estimates(self.instance, self._tables), self.stop)

    @cached_property
    def timer(self) -> SearchWorker:
        timer = SearchWorker(self._tables, self.worker.kernel)
        timer.state.resource_retries += timer.state.step_slots
        return timer

    def follow(self, rule: Rule) -> bool:
        """Dispatches by a rule. False if that fails, or time runs out."""
        worker, state = self.worker, self.worker.state
        if (split := self._split(rule.splitting)) is None:
            return False
        priority, not_before = self.priorities.of(rule)
        for name, column in (split | {"priority": priority, "not_before": not_before}).items():
            worker.write(name, column)
        worker.write("wanted_mode", np.full(state.step_slots, NONE))
        state.look_ahead = int(rule.look_ahead * state.typical_run)
        state.resource_look_ahead = int(rule.resource_look_ahead * state.typical_run)
        state.setup_weight, state.work_weight = rule.setup_weight, rule.work_weight
        return self.dispatch()

    def dispatch(self) -> bool:
        worker = self.worker
        worker.run(commands.BEGIN_DISPATCH)
        while not worker.run(commands.DISPATCH, COMPILED_BURST if worker.kernel else INTERPRETED_BURST):
            if self.stop():
                return False
        return not worker.state.failed

    def _split(self, splitting: float) -> Kept | None:
        """The columns of counts and sizes. An order with reserved steps keeps its own."""
        if splitting not in self._sizes:
            sizes: list[Sequence[int]] = [*(self._splits.get(splitting) or first_sizes(self.instance, splitting) or ())]
            for order, batches in enumerate(self._around if sizes and self._around else ()):
                if self._held[order] and batches:
                    sizes[order] = tuple(batch.size for batch in batches)
            self._sizes[splitting] = None
            if sizes and (np.diff(self._tables["batch_first"]) >= list(map(len, sizes))).all():
                self._sizes[splitting] = size_columns(self._tables, sizes)
        return self._sizes[splitting]

    def retime(self) -> bool:
        """Leaves the kept schedule on the timer, timed as well as its sequences allow. False if it is not valid.

        A replan needs this to be valid, since a reserved run's setup may have become shorter than its times say.
        """
        timer = self.timer
        for passes in (BOTH, EARLY) if waiting_pays(self.instance) else (EARLY,):
            timer.set_kept(self.worker.kept())
            if timer.restore(passes) and timer.run(commands.SAVE) and timer.saved_rank():
                return True
        return False


def dispatcher_for(instance: Instance, schedule: Schedule, stop: Callable[[], bool], seed: int) -> Dispatcher | None:
    """A dispatcher with room to split orders further, round the reservations of a valid schedule."""
    sizes = first_sizes(instance, 1.0)
    if sizes is None:
        return None
    counts = [max(len(split), len(batches)) + SPARE_BATCHES for split, batches in zip(sizes, schedule, strict=True)]
    slots = [min(count, most_batches(order)) for count, order in zip(counts, instance.orders, strict=True)]
    starting = [{*split, *(batch.size for batch in batches)} for split, batches in zip(sizes, schedule, strict=True)]
    tables = build_tables(instance, slots, starting, horizon_for(instance, schedule))
    return Dispatcher(instance, tables, schedule, {1.0: sizes}, stop, seed)
