"""Explains in this process."""

from collections import Counter

from lotwise.v1.explanation_pb2 import Cause
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.explain import explain
from lotwise_models.limits import Limits

CHAINS_ONLY = 0.001  # seconds: chains are traced even so, but no what-if is tried


def explained(problem, plan, *orders, seconds=300, cancelled=lambda: False, demands=()):
    options = SolveOptions()
    options.time_limit.FromMilliseconds(round(1000 * seconds))
    return explain(problem, plan, orders, options, demands=demands, limits=Limits(), workers=2, cancelled=cancelled)


def entry_of(explanation, order):
    return next(entry for entry in explanation.orders if entry.order == order)


def causes(entry):
    """The time of each cause in an order's chain, by names such as "MACHINE_BUSY"."""
    totals = Counter()
    for link in entry.chain:
        totals[Cause.Name(link.cause).removeprefix("CAUSE_")] += link.duration
    return dict(totals)
