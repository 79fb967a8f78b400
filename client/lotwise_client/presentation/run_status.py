"""The words for how each run of a replan stands, on a dispatch list and in the chart."""

from lotwise.v1 import solution_pb2 as pb

DONE = "done"
_NEW = (pb.CHANGE_KIND_ORDER_ADDED, pb.CHANGE_KIND_BATCH_ADDED)


class RunStatus:
    def __init__(self, solution: pb.Solution) -> None:
        self._now, self._frozen_until = solution.now, solution.frozen_until
        self._changes = {
            (change.order, change.batch, change.operation): change
            for change in solution.changes
            if change.kind in (*_NEW, pb.CHANGE_KIND_BATCH_RESIZED, pb.CHANGE_KIND_RUN_MOVED)
        }

    def move_of(self, order: str, batch: pb.Batch, step: pb.Step) -> pb.Change | None:
        return self._changes.get((order, batch.id, step.operation))

    def of(self, order: str, batch: pb.Batch, step: pb.Step) -> str:
        if step.begun or step.start < self._now:
            return DONE if step.end <= self._now else "running"
        if not (self._changes or self._frozen_until):
            return ""
        whole = self._changes.get((order, "", "")) or self._changes.get((order, batch.id, ""))
        if whole and whole.kind in _NEW:
            return "new"
        move = self.move_of(order, batch, step)
        is_frozen = move.frozen if move else step.setup_start < self._frozen_until
        return ", ".join(word for word, holds in (("frozen", is_frozen), ("moved", move), ("resized", whole)) if holds)
