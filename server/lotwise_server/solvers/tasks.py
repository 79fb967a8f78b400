"""What a solver process does for each call: the only place where the server meets the models.

Searches are imported where they are used, so that a process which only checks loads neither OR-Tools nor numba.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.job_service_pb2 import Job, SubmitJobRequest
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.compile import InvalidProblem, compile_problem, validate
from lotwise_server import wire
from lotwise_server.refusal import invalid
from lotwise_server.requests import check_submission, read_request
from lotwise_server.solvers.protocol import Answer, Plan, Task


@dataclass(frozen=True)
class Context:
    task: Task
    report: Callable[[Plan], None]
    cancelled: Callable[[], bool]


def warm_up() -> None:
    from lotwise_models import solve

    solve.warm_up()


def _validate(context: Context) -> Answer:
    request = read_request(api.ValidateRequest, context.task.request)
    return Answer(api.ValidateResponse(faults=validate(request.problem, context.task.limits)).SerializeToString())


def _admit_problem(context: Context) -> Answer:
    compile_problem(wire.parse(Problem, context.task.request), context.task.limits)
    return Answer(b"")


def _admit_job(context: Context) -> Answer:
    """Gives the new Job's own fields and, as the summary, a digest of the request."""
    request = read_request(SubmitJobRequest, context.task.request)
    check_submission(request)
    compile_problem(request.problem, context.task.limits)
    job = Job(request_id=request.request_id, priority=request.priority, labels=request.labels)
    request.options.SetInParent()  # no options and empty options are one request
    return Answer(job.SerializeToString(), hashlib.sha256(request.SerializeToString(deterministic=True)).digest())


def _evaluate(context: Context) -> Answer:
    from lotwise_models.analysis.evaluate import evaluate

    request = read_request(api.EvaluateRequest, context.task.request)
    solution = evaluate(request.problem, request.plan, context.task.limits)
    return Answer(api.EvaluateResponse(solution=solution).SerializeToString())


def _solve(context: Context) -> Answer:
    from lotwise_models.solve import solve

    task = context.task
    request = read_request(api.SolveRequest, task.request)
    request.options.time_limit.FromTimedelta(timedelta(seconds=task.time_limit))
    solution, stop_reason = solve(
        request.problem,
        request.options,
        limits=task.limits,
        workers=task.workers,
        report=lambda best: context.report(Plan(best.SerializeToString(), _summary(best))),
        cancelled=context.cancelled,
        start_from=Solution.FromString(task.start_from) if task.start_from else None,
    )
    return Answer(solution.SerializeToString(), _summary(solution), stop_reason)


def _summary(solution: Solution) -> bytes:
    single = {field.name: value for field, value in solution.ListFields() if not field.is_repeated}
    return Solution(**single).SerializeToString()


def _compare(context: Context) -> Answer:
    from lotwise_models.analysis.compare import compare

    task = context.task
    request = read_request(api.CompareRequest, task.request)
    request.options.time_limit.FromTimedelta(timedelta(seconds=task.time_limit))
    comparison = compare(
        request.problem, request.options, limits=task.limits, workers=task.workers, cancelled=context.cancelled
    )
    return Answer(api.CompareResponse(comparison=comparison).SerializeToString())


def _explain(context: Context) -> Answer:
    from lotwise_models.analysis.explain import explain

    task = context.task
    request = read_request(api.ExplainRequest, task.request)
    request.options.time_limit.FromTimedelta(timedelta(seconds=task.time_limit))
    explanation = explain(
        request.problem,
        request.plan,
        request.orders,
        request.options,
        limits=task.limits,
        workers=task.workers,
        cancelled=context.cancelled,
    )
    return Answer(api.ExplainResponse(explanation=explanation).SerializeToString())


TASKS: dict[str, Callable[[Context], Answer]] = {
    "validate": _validate,
    "admit_problem": _admit_problem,
    "admit_job": _admit_job,
    "evaluate": _evaluate,
    "solve": _solve,
    "compare": _compare,
    "explain": _explain,
}


def perform(context: Context) -> Answer:
    try:
        return TASKS[context.task.name](context)
    except InvalidProblem as error:
        raise invalid(error.faults) from None
