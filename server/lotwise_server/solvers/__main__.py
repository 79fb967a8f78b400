"""A solver process, run as `python -m lotwise_server.solvers POOL LOG_LEVEL`."""

import sys
from collections.abc import Callable

from lotwise_server.solvers.protocol import TaskContext
from lotwise_server.solvers.task_loop import do_tasks


def main(pool: str, log_level: str) -> None:
    def load() -> Callable[[TaskContext], object]:
        from lotwise_server.solvers import tasks

        if pool == "search":
            tasks.warm_up()
        return tasks.perform

    do_tasks(load, log_level)


if __name__ == "__main__":
    main(*sys.argv[1:])
