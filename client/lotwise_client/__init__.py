"""The Python SDK of lotwise. Only the names in `__all__` are public, and none of the modules in this package.

The other messages, and all enum values, are in `lotwise.v1`.
"""

import importlib
from typing import TYPE_CHECKING

__all__ = [
    "AlreadyExistsError",
    "AsyncClient",
    "BusyError",
    "Client",
    "FailedPreconditionError",
    "InvalidInputError",
    "Job",
    "LotwiseError",
    "NotFoundError",
    "Problem",
    "ServiceError",
    "Solution",
    "Tls",
    "UnauthenticatedError",
    "UnavailableError",
    "read_problem",
    "read_replan",
    "read_solution",
    "write_comparison",
    "write_explanation",
    "write_problem",
    "write_solution",
]

if TYPE_CHECKING:
    from lotwise.v1 import Job, Problem, Solution
    from lotwise_client.errors import (
        AlreadyExistsError,
        BusyError,
        FailedPreconditionError,
        InvalidInputError,
        LotwiseError,
        NotFoundError,
        ServiceError,
        UnauthenticatedError,
        UnavailableError,
    )
    from lotwise_client.formats.readers import read_problem, read_solution
    from lotwise_client.formats.writers import write_comparison, write_explanation, write_problem, write_solution
    from lotwise_client.sdk.async_client import AsyncClient
    from lotwise_client.sdk.client import Client
    from lotwise_client.sdk.endpoint import Tls
    from lotwise_client.sdk.replans import read_replan
else:  # each name is loaded on first use, so that `lotwise --help` does not wait for gRPC
    _HOMES = (
        "lotwise.v1",
        ".errors",
        ".formats.readers",
        ".formats.writers",
        ".sdk.replans",
        ".sdk.endpoint",
        ".sdk.client",
        ".sdk.async_client",
    )

    def __getattr__(name):
        for home in _HOMES if name in __all__ else ():
            if found := getattr(importlib.import_module(home, __name__), name, None):
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return __all__
