"""A converter process, run as `python -m lotwise_client.gateway.conversion POOL LOG_LEVEL`."""

import gc
import pickle
import sys
from collections.abc import Callable
from contextlib import chdir

from lotwise_client.gateway.conversion import files, messages
from lotwise_client.gateway.statuses import body_of
from lotwise_server.solvers.protocol import TaskContext
from lotwise_server.solvers.task_loop import do_tasks

TASKS: dict[str, Callable[..., object]] = {
    "read_json": messages.read_json_request,
    "write_json": messages.write_json_response,
    "write_refusal": body_of,
}
TASKS_IN_FOLDER: dict[str, Callable[..., object]] = {
    "read_files": files.read_request,
    "locate": files.locate,
    "refuse_files": files.refuse,
    "write_file": files.write_result,
}


def perform(context: TaskContext) -> object:
    name, arguments = context.task.name, pickle.loads(context.task.request)
    if name in TASKS:
        gc.disable()  # JSON makes many objects and no cycles
        try:
            return TASKS[name](*arguments)
        finally:
            gc.enable()
    with chdir(arguments[0]):  # so that no message names a path of the server
        return TASKS_IN_FOLDER[name](*arguments[1:])


if __name__ == "__main__":
    do_tasks(lambda: perform, sys.argv[2])
