"""Writes each machine's entry in a solution: how busy it is, and when it is closed."""

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.fault_pb2 import SEVERITY_WARNING
from lotwise_models.check import Verdict
from lotwise_models.compile import Compiled
from lotwise_models.primitives.open_time import OpenTime

MOST_CLOSED_SPANS = 200_000  # in one solution: about 4 MB


def add_machines(solution: pb.Solution, compiled: Compiled, verdict: Verdict) -> None:
    instance, unit = compiled.instance, compiled.instance.time_unit
    first, last = verdict.figures.first_start, max(verdict.figures.first_start, verdict.figures.makespan)
    most = MOST_CLOSED_SPANS // max(1, sum(not machine.open_time.always for machine in instance.machines))
    closures: dict[OpenTime, pb.MachineUsage] = {}  # made once for all machines that share a calendar
    cut_short = False
    for message, machine, runs in zip(compiled.problem.machines, instance.machines, verdict.layout.runs, strict=False):
        if machine.open_time not in closures:
            spans = machine.open_time.closed_spans(first, last)
            cut_short |= len(spans) > most
            listed = [pb.Span(start=start / unit, end=end / unit) for start, end in spans[:most]]
            closures[machine.open_time] = pb.MachineUsage(closed=listed)
        setup_time, run_time = sum(run.setup.time for run in runs), sum(run.time for run in runs)
        open_time = machine.open_time.worked(first, last)
        solution.machines.add(
            machine=machine.id,
            runs=len(runs),
            setup_time=setup_time / unit,
            run_time=run_time / unit,
            open_time=open_time / unit,
            utilisation=(setup_time + run_time) / open_time if open_time else 0,
            labels=message.labels,
        ).MergeFrom(closures[machine.open_time])
    if cut_short:
        text = f"Only the first {most:,} closed times of each machine are listed. The schedule respects them all."
        solution.warnings.add(code="closed_spans_cut", severity=SEVERITY_WARNING, message=text)
