"""Drives the kernel's dispatcher: gives it a rule, and times what it builds backward from the dates that it reached."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from lotwise_models.check.layout import lay_out
from lotwise_models.heuristic.construction import empty_worker, firmness, horizons, in_turn, needed_by
from lotwise_models.heuristic.dispatch_tables import dispatch_tables
from lotwise_models.heuristic.dispatching_rules import USUAL, Basis, Priorities, Rule
from lotwise_models.heuristic.estimates import Estimates
from lotwise_models.heuristic.first_sizes import first_sizes
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.kernel_cache import loaded_kernel
from lotwise_models.heuristic.parameters import SPARE_BATCHES
from lotwise_models.heuristic.passes import BOTH, EARLY, waiting_pays
from lotwise_models.heuristic.retiming import horizon_for, most_batches
from lotwise_models.heuristic.tables import Tables, build_tables
from lotwise_models.heuristic.worker import Kept, SearchWorker, size_columns
from lotwise_models.instance import Instance
from lotwise_models.presolve.assemblies import assemblies_first
from lotwise_models.schedule import Schedule

COMPILED_BURST, INTERPRETED_BURST = 200_000, 1_000  # work between looks at the clock
QUICK_WORK = 300_000  # a first schedule that took more is not timed backward, which can take far longer


class Dispatcher:
    def __init__(
        self, instance: Instance, tables: Tables, around: Schedule | None, stop: Callable[[], bool], seed: int = 0
    ) -> None:
        """A replan is dispatched `around` the reservations of a valid schedule, which may lack orders with no pins."""
        self.instance, self.stop = instance, stop
        layout = lay_out(instance, around) if around and instance.present else None
        self.worker = worker = SearchWorker(tables | dispatch_tables(instance, tables, layout), loaded_kernel(), seed)
        self._tables, self._around = tables, around
        self._held = np.add.reduceat(worker.read("task_reserved"), worker.tables["task_first"][:-1]) > 0
        self.splits: dict[float, list[tuple[int, ...]] | None] = {}  # by `Rule.splitting`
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
            sizes = list(self.splits.get(splitting) or first_sizes(self.instance, splitting) or ())
            for order, batches in enumerate(self._around if sizes and self._around else ()):
                if self._held[order] and batches:
                    sizes[order] = tuple(batch.size for batch in batches)
            self._sizes[splitting] = None
            if sizes and (np.diff(self._tables["batch_first"]) >= list(map(len, sizes))).all():
                self._sizes[splitting] = size_columns(self._tables, sizes)
        return self._sizes[splitting]

    def retime(self) -> bool:
        """Leaves the kept schedule on the timer, timed as well as its sequences allow. False if it is not valid."""
        timer = self.timer
        for passes in (BOTH, EARLY) if waiting_pays(self.instance) else (EARLY,):
            timer.set_kept(self.worker.kept())
            if timer.restore(passes) and timer.run(commands.KEEP) and timer.kept_rank():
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
    return Dispatcher(
        instance, build_tables(instance, slots, starting, horizon_for(instance, schedule)), schedule, stop, seed
    )


def dispatched_schedule(instance: Instance, stop: Callable[[], bool]) -> Schedule | None:
    """A first schedule by the usual rule, with the fewest batches. Orders with pins are inserted before the rest."""
    sizes = first_sizes(instance, 0.0)
    for horizon in horizons(instance) if sizes else ():
        tables = build_tables(instance, list(map(len, sizes or ())), sizes or (), horizon)
        around = _pinned_orders(instance, tables, sizes or (), stop) if instance.present else None
        if stop() or (instance.present and around is None):
            continue
        dispatcher = Dispatcher(instance, tables, around, stop)
        dispatcher.splits[USUAL.splitting] = sizes
        basis = Basis.FIRM_FIRST if dispatcher.priorities.estimates.dated.any() else Basis.LEAST_SHARE_DONE
        if dispatcher.follow(replace(USUAL, basis=basis)) and dispatcher.worker.run(commands.KEEP):
            quick = around is not None or dispatcher.worker.state.work <= QUICK_WORK
            if quick and dispatcher.retime():
                return dispatcher.timer.schedule()
            return dispatcher.worker.schedule() if around is None and dispatcher.worker.kept_rank() else None
    return None


def _pinned_orders(
    instance: Instance, tables: Tables, sizes: Sequence[Sequence[int]], stop: Callable[[], bool]
) -> Schedule | None:
    """A schedule of the orders with pins and their components alone."""
    wanted = [bool(order.pins) for order in instance.orders]
    for number in assemblies_first(instance.orders):
        for component in (
            instance.orders[number].components if wanted[number] and instance.orders[number].open_quantity else ()
        ):
            wanted[component] = True
    keys = [(firmness(instance, order), date) for order, date in zip(instance.orders, needed_by(instance), strict=True)]
    worker = empty_worker(tables)
    worker.set_sizes(sizes)
    worker.run(commands.CLEAR, *EARLY)
    added = all(
        not stop() and worker.run(commands.ADD_ORDER, order)
        for order in in_turn(instance, keys, EARLY)
        if wanted[order]
    )
    return worker.schedule() if added and worker.run(commands.KEEP) and worker.kept_rank() else None
