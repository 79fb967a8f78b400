"""Progress on standard error: a live line in a terminal, plain lines anywhere else."""

import sys
import time
from typing import Self

from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn
from rich.spinner import Spinner
from rich.text import Text

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveResponse
from lotwise.v1.solution_pb2 import Metrics, Solution
from lotwise_client.cli.display.solution import describe_objective
from lotwise_client.cli.messages import say
from lotwise_client.cli.terminal import console, plain
from lotwise_client.presentation.figures import SolutionFigures, demands_and_orders


def describe_progress(problem: Problem, solution: Solution, before: Metrics | None = None) -> str:
    """The objective may rise while lateness falls, so it is left out until lateness stands still."""
    if not solution.HasField("objective_value"):
        return "No plan yet"
    figures, metrics = SolutionFigures(problem, solution), solution.metrics
    late = demands_and_orders(metrics.late_demands, metrics.late_orders)
    if not (metrics.firm_lateness or metrics.slip):
        return describe_objective(figures, solution) + (f", {late} late" if late else "")
    parts = [f"Slip {figures.duration(metrics.slip)}"] if metrics.slip else []
    if metrics.firm_lateness:
        parts.append(f"{late} late, weighted lateness {figures.days(metrics.firm_lateness)}")
    if before and (before.slip, before.firm_lateness) == (metrics.slip, metrics.firm_lateness):
        parts.append(describe_objective(figures, solution))
    return ". ".join(parts)


class Waiting:
    """A spinner, a clock and a line of text, which vanish at the end. Nothing is shown outside a terminal."""

    def __init__(self, text: str, *, quiet: bool = False) -> None:
        self._text = text
        self._began = time.monotonic()
        screen = console(stderr=True)
        self._spinner = Spinner("line" if screen.options.ascii_only or screen.legacy_windows else "dots")
        self._live = None
        if screen.is_interactive and not quiet:
            self._live = Live(console=screen, get_renderable=self._render, transient=True, redirect_stdout=False)

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def _render(self) -> Spinner:
        self._spinner.update(text=Text(plain(f"{time.monotonic() - self._began:.0f} s  {self._text}")))
        return self._spinner


class SearchProgress(Waiting):
    def __init__(self, problem: Problem, *, quiet: bool = False) -> None:
        super().__init__("Looking for a first plan", quiet=quiet)
        self._problem = problem
        self._quiet = quiet
        self._before: Metrics | None = None

    def show(self, response: SolveResponse) -> None:
        seconds = response.elapsed.ToTimedelta().total_seconds()
        text = describe_progress(self._problem, response.solution, self._before)
        self._before = response.solution.metrics
        if self._live:
            self._began, self._text = time.monotonic() - seconds, f"{text}  (Ctrl-C takes the best so far)"
        elif not (self._quiet or response.last or text == self._text):
            self._text = text
            say(f"{seconds:6.1f} s  {text}")


class FileProgress:
    """How many of some files are done. Outside a terminal it says so at most every few seconds."""

    def __init__(self, total: int) -> None:
        screen = console(stderr=True)
        self._progress = Progress(
            SpinnerColumn("line"),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            console=screen,
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
            disable=not screen.is_interactive,
        )
        self._task = self._progress.add_task("", total=total)
        self._said_at = time.monotonic()

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._progress.disable:
            self._progress.stop()

    def advance(self) -> None:
        self._progress.advance(self._task)
        if self._progress.disable and time.monotonic() > self._said_at + 5:
            self._said_at, task = time.monotonic(), self._progress.tasks[0]
            say(f"{task.completed:,.0f} of {task.total:,.0f} done")
