"""What a solver process does for each call: the only place where the server meets the models.

Searches are imported where they are used, so that a process which only checks loads neither OR-Tools nor numba.
"""

import copy
import hashlib
from collections.abc import Callable
from datetime import timedelta
from typing import TypeVar

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.job_service_pb2 import Job, SubmitJobRequest
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.compile import InvalidProblem, compile_problem, validate
from lotwise_models.compile.timestamps import add_timestamps
from lotwise_server import wire
from lotwise_server.refusal import invalid
from lotwise_server.requests.envelope import read_request
from lotwise_server.requests.jobs import check_submission
from lotwise_server.solvers.protocol import Admission, SerializedPlan, Solved, Task, TaskContext

SearchRequest = TypeVar(
    "SearchRequest",
    api.SolveRequest,
    api.CompareRequest,
    api.CompareScenariosRequest,
    api.ExplainRequest,
    api.PromiseRequest,
)


def warm_up() -> None:
    from lotwise_models import solve

    solve.warm_up()


def _validate(context: TaskContext) -> bytes:
    request = read_request(api.ValidateRequest, context.task.request)
    return api.ValidateResponse(faults=validate(request.problem, context.task.limits)).SerializeToString()


def _admit_problem(context: TaskContext) -> None:
    compile_problem(wire.parse(Problem, context.task.request), context.task.limits)


def _admit_job(context: TaskContext) -> Admission:
    request = read_request(SubmitJobRequest, context.task.request)
    check_submission(request)
    compile_problem(request.problem, context.task.limits)
    job = Job(request_id=request.request_id, priority=request.priority, labels=request.labels)
    request.options.SetInParent()  # no options and empty options are one request
    return Admission(job.SerializeToString(), hashlib.sha256(request.SerializeToString(deterministic=True)).digest())


def _evaluate(context: TaskContext) -> bytes:
    from lotwise_models.analysis.evaluate import evaluate

    request = read_request(api.EvaluateRequest, context.task.request)
    solution = evaluate(request.problem, request.plan, context.task.limits)
    if request.timestamps:
        add_timestamps(solution, "timestamps")
    return api.EvaluateResponse(solution=solution).SerializeToString()


def _read_search(kind: type[SearchRequest], task: Task[object]) -> SearchRequest:
    """Parses a request, and sets the time that the server grants, which a deadline or earlier attempts may have cut."""
    request = read_request(kind, task.request)
    request.options.time_limit.FromTimedelta(timedelta(seconds=task.time_limit))
    return request


def _solve(context: TaskContext) -> Solved:
    from lotwise_models.solve import solve

    task = context.task
    request = _read_search(api.SolveRequest, task)
    solution, stop_reason = solve(
        request.problem,
        request.options,
        limits=task.limits,
        workers=task.workers,
        report=lambda best: context.report(_plan_of(best, request.options)),
        cancelled=context.cancelled,
        start_from=Solution.FromString(task.start_from) if task.start_from else None,
    )
    return Solved(_plan_of(solution, request.options), stop_reason)


def _with_timestamps(result: wire.M, options: api.SolveOptions) -> wire.M:
    """Adds them if the options ask for it. The result is then copied, since the search may keep it."""
    if options.timestamps:
        result = copy.deepcopy(result)
        add_timestamps(result, "options.timestamps")
    return result


def _plan_of(solution: Solution, options: api.SolveOptions) -> SerializedPlan:
    solution = _with_timestamps(solution, options)
    single = {field.name: value for field, value in solution.ListFields() if not field.is_repeated}
    return SerializedPlan(solution.SerializeToString(), Solution(**single).SerializeToString())


def _compare(context: TaskContext) -> bytes:
    from lotwise_models.analysis.compare import compare

    task = context.task
    request = _read_search(api.CompareRequest, task)
    comparison = compare(
        request.problem, request.options, limits=task.limits, workers=task.workers, cancelled=context.cancelled
    )
    return api.CompareResponse(comparison=_with_timestamps(comparison, request.options)).SerializeToString()


def _compare_scenarios(context: TaskContext) -> bytes:
    from lotwise_models.analysis.scenarios import compare_scenarios

    task = context.task
    request = _read_search(api.CompareScenariosRequest, task)
    comparison = compare_scenarios(
        request.problem,
        request.scenarios,
        request.options,
        limits=task.limits,
        workers=task.workers,
        cancelled=context.cancelled,
    )
    return api.CompareScenariosResponse(comparison=_with_timestamps(comparison, request.options)).SerializeToString()


def _explain(context: TaskContext) -> bytes:
    from lotwise_models.analysis.explain import explain

    task = context.task
    request = _read_search(api.ExplainRequest, task)
    explanation = explain(
        request.problem,
        request.plan,
        request.orders,
        request.options,
        demands=request.demands,
        limits=task.limits,
        workers=task.workers,
        cancelled=context.cancelled,
    )
    return api.ExplainResponse(explanation=_with_timestamps(explanation, request.options)).SerializeToString()


def _promise(context: TaskContext) -> bytes:
    from lotwise_models.analysis.promise import promise

    request = _read_search(api.PromiseRequest, context.task)
    answer = promise(request, limits=context.task.limits, cancelled=context.cancelled)
    return api.PromiseResponse(promise=_with_timestamps(answer, request.options)).SerializeToString()


TASKS: dict[str, Callable[[TaskContext], object]] = {
    "validate": _validate,
    "admit_problem": _admit_problem,
    "admit_job": _admit_job,
    "evaluate": _evaluate,
    "solve": _solve,
    "compare": _compare,
    "compare_scenarios": _compare_scenarios,
    "explain": _explain,
    "promise": _promise,
}


def perform(context: TaskContext) -> object:
    try:
        return TASKS[context.task.name](context)
    except InvalidProblem as error:
        raise invalid(error.faults) from None
