"""The life of a child process: it does one task after another, and exits as soon as its parent is gone."""

import gc
import logging
import os
import pickle
import queue
import threading
from collections.abc import Callable
from typing import BinaryIO

from lotwise_models.native import keep_out_pyarrow, missing_runtime
from lotwise_server.logs import configure_logs
from lotwise_server.refusal import Refusal
from lotwise_server.solvers.protocol import LENGTH, Answer, Crash, Ready, Task, TaskContext, encode, take_pipes

YOUNG_OBJECTS = 50_000  # between collections; at the default, a large solve spends an eighth of its time in them

logger = logging.getLogger("lotwise_server.solvers")


def _receive_tasks(pipe: BinaryIO, inbox: queue.SimpleQueue[tuple[Task[object], threading.Event]]) -> None:
    cancelled = threading.Event()
    try:
        while True:
            message = pickle.loads(pipe.read(*LENGTH.unpack(pipe.read(LENGTH.size))))
            if isinstance(message, Task):
                cancelled = threading.Event()
                inbox.put((message, cancelled))
            else:
                cancelled.set()
    finally:
        os._exit(0)  # the pipe has closed, and the main thread may be deep in a search


def do_tasks(load: Callable[[], Callable[[TaskContext], object]], log_level: str) -> None:
    """`load` imports the libraries, and gives the function that does a task."""
    incoming, outgoing = take_pipes()
    configure_logs(int(log_level))
    inbox: queue.SimpleQueue[tuple[Task[object], threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_receive_tasks, args=(incoming, inbox), daemon=True).start()
    sending = threading.Lock()

    def send(message: object) -> None:
        try:
            with sending:
                outgoing.write(encode(message))
                outgoing.flush()
        except OSError:
            os._exit(0)

    try:
        keep_out_pyarrow()
        gc.disable()  # loading libraries makes many objects and no garbage
        perform = load()
        gc.freeze()
        gc.set_threshold(YOUNG_OBJECTS)
        gc.enable()
        send(Ready(os.getpid()))
        while True:
            task, cancelled = inbox.get()
            try:
                send(Answer(perform(TaskContext(task, send, cancelled.is_set))))
            except Refusal as refusal:
                send(refusal)
            gc.collect()
    except Exception as error:
        logger.exception("The solver failed")
        lacking = missing_runtime() if isinstance(error, ImportError | OSError) else ""
        send(Crash(lacking or f"The solver failed, which is a bug in lotwise: {type(error).__name__}: {error}"[:350]))
        os._exit(1)
