"""Drives the kernel's dispatcher: gives it a rule, and times the result backward from the dates that it reached."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from lotwise_models.budget import Stop
from lotwise_models.check.layout import lay_out
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.dispatching.batch_dates import BatchNetwork
from lotwise_models.heuristic.dispatching.dispatch_tables import dispatch_tables
from lotwise_models.heuristic.dispatching.estimates import Estimates
from lotwise_models.heuristic.dispatching.priority_rules import Priorities, Rule
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.parameters import SPARE_BATCHES
from lotwise_models.heuristic.passes import BOTH, EARLY, waiting_pays
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.tables.extent import horizon_for, most_batches
from lotwise_models.heuristic.worker import SavedSchedule, SearchWorker, Sizes, size_columns
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule

COMPILED_WORK, INTERPRETED_WORK = 200_000, 1_000  # work between looks at the clock

DISPATCH_FEATURES = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
"""The features that `kernel/dispatching/` applies. It bypasses the timing passes, so it is not used with any other."""


class Dispatcher:
    """A `Dispatcher` has two workers: `worker` dispatches, and `retimer` gives the result its best times."""

    def __init__(
        self,
        instance: Instance,
        tables: Tables,
        around: Schedule | None,
        splits: Mapping[float, Sizes],
        stop: Stop,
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
        self._sizes: dict[float, tuple[SavedSchedule, BatchNetwork] | None] = {}
        worker.run(commands.CLEAR, *EARLY)
        if around and layout:
            worker.set_schedule(around)
            worker.run(commands.RESERVE)
        worker.write("given_sizes", self._held | np.array(tables["given_sizes"]))

    @cached_property
    def priorities(self) -> Priorities:
        return Priorities(Estimates(self.instance, self._tables), self.stop)

    @cached_property
    def retimer(self) -> SearchWorker:
        retimer = SearchWorker(self._tables, self.worker.kernel)
        retimer.state.resource_retries += retimer.state.step_slots
        return retimer

    def follow(self, rule: Rule) -> bool:
        """Dispatches by a rule. Returns False if that fails, or time runs out."""
        worker, state = self.worker, self.worker.state
        if (split := self._split(rule.splitting)) is None:
            return False
        columns, batches = split
        priority, not_before = self.priorities.of(rule, batches)
        for name, column in (columns | {"priority": priority, "not_before": not_before}).items():
            worker.write(name, column)
        worker.write("wanted_mode", np.full(state.step_slots, NONE))
        state.look_ahead = int(rule.look_ahead * state.typical_run)
        state.resource_look_ahead = int(rule.resource_look_ahead * state.typical_run)
        state.setup_weight, state.work_weight = rule.setup_weight, rule.work_weight
        return self.dispatch()

    def dispatch(self) -> bool:
        worker = self.worker
        worker.run(commands.BEGIN_DISPATCH)
        while not worker.run(commands.DISPATCH, COMPILED_WORK if worker.kernel else INTERPRETED_WORK):
            if self.stop():
                return False
        return not worker.state.failed

    def _split(self, splitting: float) -> tuple[SavedSchedule, BatchNetwork] | None:
        """Returns the columns of counts and sizes, and their network. An order with reserved steps keeps its own."""
        if splitting not in self._sizes:
            sizes: list[Sequence[int]] = [*(self._splits.get(splitting) or first_sizes(self.instance, splitting) or ())]
            for order, batches in enumerate(self._around if sizes and self._around else ()):
                if self._held[order] and batches:
                    sizes[order] = tuple(batch.size for batch in batches)
            self._sizes[splitting] = None
            if sizes and (np.diff(self._tables["batch_first"]) >= list(map(len, sizes))).all():
                network = BatchNetwork(self.priorities.estimates, sizes)
                self._sizes[splitting] = size_columns(self._tables, sizes), network
        return self._sizes[splitting]

    def retime(self) -> bool:
        """Saves the dispatched schedule on `retimer`, with the best times for its sequences.

        Returns whether it is valid. A replan is valid only after this, since a reserved run's setup may have become
        shorter than its times say.
        """
        retimer = self.retimer
        for passes in (BOTH, EARLY) if waiting_pays(self.instance) else (EARLY,):
            retimer.set_saved(self.worker.saved())
            if retimer.restore(passes) and retimer.run(commands.SAVE) and retimer.saved_rank():
                return True
        return False


def dispatcher_for(instance: Instance, schedule: Schedule, stop: Stop, seed: int) -> Dispatcher | None:
    """Returns a dispatcher with room to split orders further, round the reservations of a valid schedule."""
    if features_of(instance) not in DISPATCH_FEATURES or (sizes := first_sizes(instance, 1.0)) is None:
        return None
    counts = [max(len(split), len(batches)) + SPARE_BATCHES for split, batches in zip(sizes, schedule, strict=True)]
    slots = [min(count, most_batches(order)) for count, order in zip(counts, instance.orders, strict=True)]
    starting = [{*split, *(batch.size for batch in batches)} for split, batches in zip(sizes, schedule, strict=True)]
    tables = build_tables(instance, slots, starting, horizon_for(instance, schedule), schedule=schedule)
    return Dispatcher(instance, tables, schedule, {1.0: sizes}, stop, seed)
