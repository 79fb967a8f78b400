"""Sums each order's batches by operation, since an ERP knows no batches."""

from collections.abc import Iterator, Sequence

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution, Step
from lotwise_client.presentation.run_status import DONE
from lotwise_client.sheets.plan_layout.overview import OperationLine


def operation_rows(problem: Problem, solution: Solution) -> Iterator[OperationLine]:
    centres = {machine.id: machine.work_centre for machine in problem.machines if machine.work_centre}
    for plan in solution.orders:
        parts = sum(batch.size for batch in plan.batches)
        by_operation: dict[str, list[Step]] = {}
        for batch in plan.batches:
            for step in batch.steps:
                by_operation.setdefault(step.operation, []).append(step)
        for sequence, steps in enumerate(by_operation.values(), start=1):
            own = dict.fromkeys(centres[step.machine] for step in steps if step.machine in centres) if centres else ()
            yield OperationLine(plan, sequence, steps, parts, "; ".join(own), _status(steps, solution.now))


def _status(steps: Sequence[Step], now: float) -> str:
    begun = [step for step in steps if step.begun or step.start < now]
    if not begun:
        return ""
    return DONE if len(begun) == len(steps) and all(step.end <= now for step in steps) else "begun"
