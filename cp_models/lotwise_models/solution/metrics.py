"""The figures of a solution as a whole. They build on those of its machines."""

from collections.abc import Iterable
from itertools import accumulate

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.check import Verdict
from lotwise_models.check.layout import Layout, Trip
from lotwise_models.instance import NO_MOVE, NO_SETUP, OUTSIDE, Instance


def add_metrics(solution: pb.Solution, instance: Instance, verdict: Verdict) -> None:
    figures, layout, unit = verdict.figures, verdict.layout, instance.time_unit
    moves = _moves(layout)
    utilisations = [
        load.utilisation
        for load, machine in zip(solution.machines, instance.machines, strict=True)
        if not machine.unlimited
    ]
    metrics = pb.Metrics(
        makespan=figures.makespan / unit,
        actual_flow_time=figures.actual_flow_time / unit,
        firm_lateness=figures.firm_lateness / unit,
        late_orders=sum(lateness > 0 for lateness in figures.lateness),
        batches=sum(map(len, layout.trips)),
        setups=sum(run.setup != NO_SETUP for runs in layout.runs for run in runs),
        moves=len(moves),
        peak_moves=_most_at_once(moves),
        utilisation=sum(utilisations) / len(utilisations) if utilisations else 0,
        first_start=figures.first_start / unit,
        slip=verdict.rank.slip / unit,
        changed_runs=verdict.changed_runs,
    )
    solution.metrics.CopyFrom(metrics)


def _moves(layout: Layout) -> list[tuple[int, int]]:
    return [move for trips in layout.trips for trip in trips for move in _moves_of(trip)]


def _moves_of(trip: Trip) -> Iterable[tuple[int, int]]:
    here = OUTSIDE
    for visit in trip.visits:
        if visit.move is not NO_MOVE or here not in (OUTSIDE, visit.mode.machine):
            yield visit.arrival - visit.move.time, visit.arrival
        here = visit.mode.machine
    if trip.last_move is not NO_MOVE:
        yield trip.visits[-1].leave, trip.visits[-1].leave + trip.last_move.time


def _most_at_once(spans: list[tuple[int, int]]) -> int:
    # An end is an even number and a start the next odd one, so at one instant the ends sort first.
    events = sorted(event for start, end in spans if start < end for event in (2 * start + 1, 2 * end))
    return max(accumulate(1 if event % 2 else -1 for event in events), default=0)
