"""Solves in this process."""

import logging
from typing import NamedTuple

from lotwise.v1 import scheduler_service_pb2 as service
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.limits import Limits
from lotwise_models.solve import solve


class Run(NamedTuple):
    solution: Solution
    stop_reason: int
    reports: list


class Complaints(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.messages = []

    def emit(self, record):
        self.messages.append(record.getMessage())


def solve_problem(problem, *, seconds=120, until=lambda solution: False, workers=2, start_from=None, **options):
    """Ends with a proof, or once a reported solution satisfies `until`. No search may offer an invalid schedule."""
    options = service.SolveOptions(**options)
    options.time_limit.FromMilliseconds(round(1000 * seconds))
    reports, complaints, logger = [], Complaints(), logging.getLogger("lotwise_models")
    logger.addHandler(complaints)
    try:
        solution, reason = solve(
            problem,
            options,
            limits=Limits(),
            workers=workers,
            report=reports.append,
            cancelled=lambda: bool(reports) and until(reports[-1]),
            start_from=start_from,
        )
    finally:
        logger.removeHandler(complaints)
    assert complaints.messages == []
    return Run(solution, reason, reports)
