"""What the empty rows of the dispatch lists mean, and which reports each batch then has.

The service takes a batch with no report to have gone to plan, and any other to stand where its furthest report says. So
blank rows need a report too: where they stop a batch, and where they take it beyond its last filled row.
"""

from collections.abc import Collection, Iterable, Sequence

from lotwise.v1.problem_pb2 import PROGRESS_STATE_DONE as DONE
from lotwise.v1.problem_pb2 import PROGRESS_STATE_RUNNING as RUNNING
from lotwise.v1.problem_pb2 import PROGRESS_STATE_WAITING as WAITING
from lotwise.v1.problem_pb2 import Progress
from lotwise_client.sheets.actuals.reports import time_of
from lotwise_client.sheets.actuals.runs import DispatchRun
from lotwise_client.sheets.actuals.times import Timeline
from lotwise_client.sheets.tables.findings import Findings

_OF_ONE_BATCH = ("batch", "operation", "size", "parts_done")


class Blanks:
    """Rows are above and below each other by their planned starts, so a list may be sorted in any way."""

    def __init__(
        self, runs: Sequence[DispatchRun], unlimited: Collection[str], timeline: Timeline, findings: Findings
    ) -> None:
        self._timeline, self._findings = timeline, findings
        _share_loads(runs)
        self._last_filled = _last_starts(run for run in runs if run.report)
        self._last_begun = _last_starts(run for run in runs if _took_its_turn(run, unlimited))

    def reports_of(self, route: Sequence[DispatchRun], known: Iterable[Progress]) -> list[DispatchRun]:
        """The runs of one batch whose reports are to be sent. `known` are those that the problem has of it already."""
        begun = [run for run in route if run.has_begun]
        passed = route.index(begun[-1]) + 1 if begun else 0
        for run in route[: max(0, passed - 1)]:
            self._close(run, begun[-1])
        self._check_size(begun)
        last, ahead = begun[-1].report if begun else None, route[passed:]
        if not ahead or (last and last.state == RUNNING):
            return begun
        if _overrules(known, ahead):
            return begun + [run for run in ahead if run.filled()]
        return begun + self._onward(last, ahead)

    def _onward(self, last: Progress | None, ahead: Sequence[DispatchRun]) -> list[DispatchRun]:
        """How far the batch has come after its last report."""
        time, now = self._timeline.of_plan, self._timeline.now
        is_late = bool(last and (time_of(last, "end", self._timeline) or 0) > time(ahead[0].step.start))
        gone = 0
        while gone < len(ahead) and self._went_to_plan(ahead[gone], is_late):
            gone += 1
        sent = []
        is_running = gone > 0 and time(ahead[gone - 1].step.end) > now and not self._is_passed(ahead[gone - 1])
        if last and gone:
            sent.append(ahead[gone - 1].say(RUNNING if is_running else DONE))
        if gone < len(ahead) and not is_running and time(ahead[gone].step.setup_start) < now:
            run = ahead[gone]
            if run.report or self._is_unreached(run) or (is_late and time(run.step.start) < now):
                sent.append(run.say(WAITING))
        return sent

    def _went_to_plan(self, run: DispatchRun, batch_is_late: bool) -> bool:
        start = self._timeline.of_plan(run.step.start)
        if run.report or start >= self._timeline.now or self._is_unreached(run):
            return False
        return self._was_known(run) or not batch_is_late or self._is_passed(run)

    def _is_passed(self, run: DispatchRun) -> bool:
        return run.step.start < self._last_begun.get(run.step.machine, 0)

    def _is_unreached(self, run: DispatchRun) -> bool:
        """Below the last filled row of its list, unless an earlier replan knew it to have begun."""
        is_below = run.step.start > self._last_filled.get(run.step.machine, run.step.start)
        return is_below and bool(run.row) and not self._was_known(run)

    def _was_known(self, run: DispatchRun) -> bool:
        """Whether the plan itself had it as begun."""
        return run.step.begun or self._timeline.of_plan(run.step.start) < self._timeline.planned_from

    def _close(self, run: DispatchRun, later: DispatchRun) -> None:
        """A run whose end nobody wrote down is done once its batch has gone on."""
        if run.report and run.filled() and (not run.has_begun or run.report.WhichOneof("remainder")):
            state = "under way" if run.has_begun else "waiting"
            text = f"The run is {state}, but a later operation of its batch has begun, at {later.place()}."
            self._findings.fault("contradiction", run.place(), text)
        elif run.report:
            run.report.state = DONE

    def _check_size(self, begun: Sequence[DispatchRun]) -> None:
        """Taken for the batch's size, a count of the parts so far would have the others made twice."""
        if begun and (last := begun[-1].report) and last.state == RUNNING and not last.WhichOneof("remainder"):
            sizes = [begun[-1].batch.size, *(run.report.size for run in begun[:-1] if run.report and run.report.size)]
            if 0 < last.size < sizes[-1]:
                advice = "For the parts finished so far, use Parts done. If the batch is this small, fill that in too"
                text = f"The run has not ended, and its Actual quantity is less than planned. {advice}."
                self._findings.fault("ambiguous", begun[-1].place(), text)


def _share_loads(runs: Sequence[DispatchRun]) -> None:
    """One row speaks for the blank rows of its load."""
    filled = sorted((run for run in runs if run.report and run.step.load), key=lambda run: run.has_begun)
    told = {(run.step.machine, run.step.load): run.report for run in filled}
    for run in runs:
        if not run.report and run.row and (report := told.get((run.step.machine, run.step.load))):
            shared = {field.name: value for field, value in report.ListFields() if field.name not in _OF_ONE_BATCH}
            run.report = Progress(batch=run.batch.id, operation=run.step.operation, **shared)


def _took_its_turn(run: DispatchRun, unlimited: Collection[str]) -> bool:
    """Whether it shows that the runs before it on its list are over."""
    machine = run.step.machine
    return run.has_begun and machine not in unlimited and run.report is not None and run.report.machine in ("", machine)


def _last_starts(runs: Iterable[DispatchRun]) -> dict[str, float]:
    return {run.step.machine: run.step.start for run in sorted(runs, key=lambda run: run.step.start)}


def _overrules(known: Iterable[Progress], ahead: Sequence[DispatchRun]) -> bool:
    """Whether the problem's own reports say more of these runs than a blank row does."""
    operations = {"", *(run.step.operation for run in ahead)}
    return any(report.state != DONE or report.operation in operations for report in known)
