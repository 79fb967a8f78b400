"""The keyword arguments that say how to search."""

from datetime import timedelta
from typing import TypedDict

from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_client.errors import InvalidInputError, fault


class Options(TypedDict, total=False):
    time_limit: float | None  # seconds; default 10
    relative_gap: float | None  # stop once the plan is proved to be within this share of the best
    seed: int | None
    workers: int | None  # the most cores to use


def solve_options(options: Options, *, final_only: bool = False) -> SolveOptions:
    message = SolveOptions(final_only=final_only)
    for name, value in dict(options).items():
        if name not in Options.__annotations__:
            raise TypeError(f"There is no option {name!r}. The options are: {', '.join(Options.__annotations__)}.")
        try:
            if name == "time_limit" and value is not None:
                message.time_limit.FromTimedelta(timedelta(seconds=options["time_limit"] or 0))
            elif value is not None:
                setattr(message, name, value)
        except (ValueError, OverflowError):
            text = f"{value} is out of range."
            raise InvalidInputError(f"{name}: {text}", [fault("out_of_range", f"options.{name}", text)]) from None
    return message
