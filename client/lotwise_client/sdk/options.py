"""From keyword arguments to the parts of a request that both clients build alike."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import TypedDict

from lotwise.v1.job_service_pb2 import SubmitJobRequest
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import ExplainRequest, PromiseRequest, SolveOptions
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError, fault


class PromiseOptions(TypedDict, total=False):
    time_limit: float | None  # seconds; default 10, and 60 for a promise
    seed: int | None
    timestamps: bool | None  # each time in a solution also has its `_at` form


class SearchOptions(PromiseOptions, total=False):
    relative_gap: float | None  # stop once the plan is proved to be within this share of the best
    workers: int | None  # the most cores to use


class Options(SearchOptions, total=False):
    """The options of a solve or a job."""

    repair_only: bool | None  # a replan stops at the repaired baseline


_FORMS = {
    "time_limit": "a number of seconds",
    "relative_gap": "a number",
    **dict.fromkeys(("seed", "workers"), "a whole number"),
    **dict.fromkeys(("timestamps", "repair_only"), "True or False"),
}


def solve_options(options: PromiseOptions, allowed: type = Options, *, final_only: bool = False) -> SolveOptions:
    message = SolveOptions(final_only=final_only)
    for name, value in dict(options).items():
        if name not in allowed.__annotations__:
            raise TypeError(f"This call has no option {name!r}. Its options are: {', '.join(allowed.__annotations__)}.")
        try:
            if name == "time_limit" and value is not None:
                message.time_limit.FromTimedelta(timedelta(seconds=options["time_limit"] or 0))
            elif value is not None:
                setattr(message, name, value)
        except (ValueError, OverflowError):
            raise _out_of_range(f"options.{name}", value) from None
        except TypeError:
            raise TypeError(f"The option {name} is {value!r}, and must be {_FORMS[name]}.") from None
    return message


def explain_request(
    problem: Problem, plan: Solution, orders: Iterable[str], demands: Iterable[str], options: SearchOptions
) -> ExplainRequest:
    orders, demands = ([ids] if isinstance(ids, str) else ids for ids in (orders, demands))  # not an id's letters
    search = solve_options(options, SearchOptions)
    return ExplainRequest(problem=problem, plan=plan, orders=orders, demands=demands, options=search)


def promise_request(
    problem: Problem, item: str, quantity: float, by: float | datetime | None, line_id: str, options: PromiseOptions
) -> PromiseRequest:
    request = PromiseRequest(
        problem=problem, item=item, line_id=line_id, options=solve_options(options, PromiseOptions)
    )
    try:
        request.quantity = quantity
    except (ValueError, OverflowError, TypeError):
        raise _out_of_range("quantity", quantity) from None
    if isinstance(by, datetime):
        if by.utcoffset() is None:  # protobuf would take it for UTC
            text = "by has no time zone. For this computer's, give by.astimezone()."
            raise InvalidInputError(text, [fault("missing", "by_at", text)])
        request.by_at.FromDatetime(by)
    elif by is not None:
        request.by = by
    return request


def submission(
    problem: Problem, request_id: str, priority: int, labels: Mapping[str, str] | None, options: Options
) -> SubmitJobRequest:
    if abs(priority) >= 2**31:
        raise _out_of_range("priority", priority)
    return SubmitJobRequest(
        problem=problem, options=solve_options(options), request_id=request_id, priority=priority, labels=labels
    )


def _out_of_range(field: str, value: object) -> InvalidInputError:
    text = f"{value} is out of range."
    return InvalidInputError(f"{field}: {text}", [fault("out_of_range", field, text)])
