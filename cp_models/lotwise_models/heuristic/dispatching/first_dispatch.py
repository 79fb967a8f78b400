"""Builds a first schedule in the quickest way: one split of each order, dispatched once by a default rule."""

from dataclasses import replace

from lotwise_models.budget import Stop
from lotwise_models.features import Feature, features_of
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.construction.insertion import build, by_urgency, empty_worker
from lotwise_models.heuristic.dispatching.dispatcher import DISPATCH_FEATURES, Dispatcher
from lotwise_models.heuristic.dispatching.priority_rules import FOR_LOTS, USUAL, PriorityIndex, Rule
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.passes import EARLY
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.tables.extent import horizons
from lotwise_models.heuristic.worker import Sizes
from lotwise_models.instance import Instance
from lotwise_models.presolve.links import assemblies_first
from lotwise_models.schedule import Schedule

QUICK_WORK = 300_000  # a first schedule that took more is not timed backward, which can take far longer


def dispatched_schedule(instance: Instance, stop: Stop) -> Schedule | None:
    """Returns a valid schedule, or None if hard limits defeat the rule. Orders with pins are inserted first."""
    if features_of(instance) not in DISPATCH_FEATURES:
        return None
    rules = (FOR_LOTS, USUAL) if Feature.PARTIAL_LINKS in features_of(instance) else (USUAL,)
    return next(filter(None, (_dispatched_by(instance, rule, stop) for rule in rules)), None)


def _dispatched_by(instance: Instance, rule: Rule, stop: Stop) -> Schedule | None:
    if stop() or (sizes := first_sizes(instance, rule.splitting)) is None:
        return None
    dated = any(order.demand.due is not None or order.demand.deadline is not None for order in instance.orders)
    rule = replace(rule, basis=PriorityIndex.FIRM_FIRST if dated else PriorityIndex.LEAST_SHARE_DONE)
    for horizon in horizons(instance):
        if stop():
            break
        tables = build_tables(instance, list(map(len, sizes)), sizes, horizon)
        around = _pinned_orders(instance, tables, sizes, stop) if instance.present else None
        if instance.present and around is None:
            continue
        dispatcher = Dispatcher(instance, tables, around, {rule.splitting: sizes}, stop)
        worker = dispatcher.worker
        if dispatcher.follow(rule) and worker.run(commands.SAVE):
            if (worker.state.work <= QUICK_WORK or around) and dispatcher.retime():
                return dispatcher.retimer.schedule()
            return worker.schedule() if worker.saved_rank() and not around else None
    return None


def _pinned_orders(instance: Instance, tables: Tables, sizes: Sizes, stop: Stop) -> Schedule | None:
    """Returns a schedule of the orders with pins and their components alone."""
    orders = instance.orders
    wanted = [bool(order.pins) for order in orders]
    for number in assemblies_first(orders):
        for component in orders[number].components if wanted[number] and orders[number].open_quantity else ():
            wanted[component] = True
    worker = empty_worker(tables)
    worker.set_sizes(sizes)
    built = build(worker, (order for order in by_urgency(instance) if wanted[order]), EARLY, stop)
    return worker.schedule() if built and worker.saved_rank() else None
