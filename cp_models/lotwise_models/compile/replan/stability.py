"""Turns a level of stability into a change penalty that suits the problem's objective and size."""

from dataclasses import replace
from statistics import fmean

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.instance import Instance, Objective, Order
from lotwise_models.schedule import Batch

# The penalty, as a multiple of the baseline's objective for each of its runs.
SHARES = {pb.STABILITY_LOW: 0.01, pb.STABILITY_MEDIUM: 0.2, pb.STABILITY_HIGH: 4.0}


def with_stability(instance: Instance, level: pb.Stability.ValueType) -> Instance:
    """Returns the instance with the level's change penalty. Its orders must have been netted."""
    if level not in SHARES or instance.present is None or not instance.has_baseline:
        return instance
    penalty = SHARES[level] * (_objective_per_run(instance) or 1.0)
    # No penalty holds against less firm lateness, so a plan built afresh would win by one minute and move every run.
    present = replace(instance.present, change_penalty=penalty, stays_close=level != pb.STABILITY_LOW)
    return replace(instance, present=present)


def _objective_per_run(instance: Instance) -> float:
    """Estimates it from the baseline's times, since a workbook records no costs and a baseline need not be valid.

    It leaves out what the work itself costs, which is much the same in every plan, unless nothing else has a price.
    """
    batches = [(order, batch) for order in instance.orders for batch in order.baseline]
    runs = [step.end - step.start for _, batch in batches for step in batch.steps]
    span = max(batch.end for _, batch in batches) - min(batch.start for _, batch in batches)
    if instance.objective is Objective.MAKESPAN:
        return span / len(runs)
    avoidable = sum(_holding(instance, order, batch) for order, batch in batches)
    if instance.objective is Objective.ACTUAL_FLOW_TIME:
        return avoidable / len(runs)
    avoidable += instance.shop_cost_rate * span + sum(_fixed_cost(order, batch) for order, batch in batches)
    rates = (order.demand.late_cost_rate or 0.0 for order in instance.orders)
    of_time = fmean(runs) * (fmean(rates) + fmean(machine.cost_rate for machine in instance.machines))
    return avoidable / len(runs) or of_time or fmean(_processing(order, batch) for order, batch in batches)


def _holding(instance: Instance, order: Order, batch: Batch) -> float:
    rates, due = instance.holding(order), None if order.demand.ship_each_batch else order.demand.due
    raw, wip, finished = batch.start - order.release, batch.end - batch.start, (due or 0) - batch.end
    return batch.size * (rates.raw * max(0, raw) + rates.wip * max(0, wip) + rates.finished * max(0, finished))


def _fixed_cost(order: Order, batch: Batch) -> float:
    """Returns what a batch's pallet and its setups cost."""
    steps = zip(order.product.operations, batch.steps, strict=True)
    setups = ((operation.modes[max(0, step.mode)].setup, step) for operation, step in steps)
    paid = (setup.cost for setup, step in setups if step.setup_start < step.start or not setup.time)
    return order.product.pallet_cost + sum(paid)


def _processing(order: Order, batch: Batch) -> float:
    return batch.size * fmean(operation.modes[0].unit_cost for operation in order.product.operations)
