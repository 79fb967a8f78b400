"""Writes the metrics of a solution as a whole. The machines' entries must be written first."""

from itertools import chain

import numpy as np

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check import Verdict
from lotwise_models.check.layout import Layout
from lotwise_models.compile import Compiled
from lotwise_models.instance import NO_MOVE, NO_SETUP, OUTSIDE


def add_metrics(solution: pb.Solution, compiled: Compiled, verdict: Verdict) -> None:
    instance, count, settled = compiled.instance, compiled.order_count, compiled.settled
    figures, layout, unit = verdict.figures, verdict.layout, instance.time_unit
    starts, ends = _moves(layout)
    utilisations = [
        load.utilisation
        for load, machine in zip(solution.machines, instance.machines, strict=False)
        if not machine.unlimited
    ]
    metrics = pb.Metrics(
        makespan=figures.makespan / unit,
        actual_flow_time=figures.actual_flow_time / unit,
        firm_lateness=(figures.firm_lateness + settled.firm_lateness) / unit,
        late_orders=sum(lateness > 0 for lateness in figures.lateness[:count]),
        batches=sum(map(len, layout.trips[:count])),
        setups=sum(run.setup != NO_SETUP for runs in layout.runs for run in runs),
        moves=len(starts),
        peak_moves=_most_at_once(starts, ends),
        utilisation=sum(utilisations) / len(utilisations) if utilisations else 0,
        first_start=figures.first_start / unit,
        slip=verdict.rank.slip / unit,
        changed_runs=verdict.changed_runs,
        safety_shortfall=(figures.shortfall + settled.shortfall) / unit,
    )
    solution.metrics.CopyFrom(metrics)


def _moves(layout: Layout) -> tuple[list[int], list[int]]:
    """Returns the start and the end of every move."""
    starts, ends = [], []
    for trip in chain.from_iterable(layout.trips):
        here = OUTSIDE
        for visit in trip.visits:
            if visit.move is not NO_MOVE or here not in (OUTSIDE, visit.mode.machine):
                starts.append(visit.arrival - visit.move.time)
                ends.append(visit.arrival)
            here = visit.mode.machine
        if trip.last_move is not NO_MOVE:
            starts.append(trip.visits[-1].leave)
            ends.append(trip.visits[-1].leave + trip.last_move.time)
    return starts, ends


def _most_at_once(starts: list[int], ends: list[int]) -> int:
    """Returns the most moves under way at one time.

    A move that ends at another's start is not counted with it, and one of no length is not counted at all.
    """
    times = np.sort(np.array(starts, np.int64))
    ended = np.searchsorted(np.sort(np.array(ends, np.int64)), times, side="right")
    return int((np.arange(1, len(times) + 1) - ended).max(initial=0))
