"""Finds the earliest slot for a step that needs people.

Its machine may wait once it is set up, so the setup and the run are each placed as early as they can be. The setup is
then one of the run's waits, unless the run could not have started before its end anyway.
"""

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import OtherOrders
from lotwise_models.analysis.explain.chain.people import StaffNeed
from lotwise_models.analysis.explain.chain.slots import Slot, SlotSearch, Wait
from lotwise_models.check.layout import Visit
from lotwise_models.instance import Instance


class StaffedSlotSearch(SlotSearch):
    """Its `waits` last until the run starts, and hold the setup at most once."""

    def __init__(
        self,
        others: OtherOrders,
        instance: Instance,
        visit: Visit,
        needs: tuple[StaffNeed, StaffNeed],
        run_time: int,
        arrival: int,
    ) -> None:
        super().__init__(others, instance.machines[visit.mode.machine], visit, run_time, arrival)
        self._instance = instance
        self._setup_need, self._run_need = needs

    def _fit_in_gap(self, free: int, closes: int, setup: int) -> Slot | None:
        self.waits = [  # a setup in an earlier gap only showed that the gap is too short
            Wait(pb.CAUSE_MACHINE_BUSY, each.until, need=self._run_need) if each.cause == pb.CAUSE_SETUP else each
            for each in self.waits
        ]
        before = self.waits.copy()
        run = self._place(self._run_need, self._run_time, max(free, self._arrival), closes)
        if run is None or not setup:
            return run and Slot(run[0], *run, run[0])
        run_waits, self.waits = self.waits, before
        begin = max(free, self._arrival) if self._machine.setup_needs_batch else free
        if (set_up := self._place(self._setup_need, setup, begin, closes)) is None:
            return None
        if set_up[1] <= run[0]:
            self.waits = run_waits
        else:
            self._note_wait(Wait(pb.CAUSE_SETUP, min(set_up[1], closes), need=self._setup_need))
            run = self._place(self._run_need, self._run_time, set_up[1], closes)
        return run and Slot(set_up[0], *run, set_up[1])

    def _place(self, need: StaffNeed, work: int, begin: int, closes: int) -> tuple[int, int] | None:
        """Returns the first start and end of the setup or the run from `begin` on, if it starts by `closes`."""
        open_time = self._instance.open_time(self._visit.mode.machine, need.staff)
        while begin <= closes and (end := open_time.finish(begin, work, self._visit.end)) is not None:
            spans = open_time.spans(begin, end)
            start = spans[0][0]
            if start > begin:
                self._note_wait(Wait(pb.CAUSE_CLOSED_SHIFT, min(start, closes), need=need))
            if (wait := self._obstacle(need, spans)) is None:
                return start, end
            self._note_wait(wait._replace(until=min(wait.until, closes), need=need))
            begin = wait.until
        return None

    def _obstacle(self, need: StaffNeed, spans: list[tuple[int, int]]) -> Wait | None:
        """Returns a pause or a shortage that forbids work in these spans, with the next start worth trying."""
        if len(spans) > 1 and self._visit.mode.uninterruptible and not need.of_setup:
            own, pause = self._machine.open_time, spans[0][1]
            closed = pb.CAUSE_DOWNTIME if own.without_downtimes.is_open(pause) else pb.CAUSE_CLOSED_SHIFT
            is_shift = self._others.agendas.all_present.open_time(own, need.staff).is_open(pause)
            away = pb.CAUSE_ABSENCE if is_shift else pb.CAUSE_STAFF_OFF_DUTY
            return Wait(away if own.is_open(pause) else closed, spans[1][0])
        if shortage := self._shortage(spans[0][0], spans[-1][1], of_setup=need.of_setup):
            return Wait(pb.CAUSE_RESOURCE, shortage[1], shortage[0])
        shortage = self._others.people.shortage(need.staff, spans)
        return shortage and Wait(pb.CAUSE_STAFF_BUSY, shortage[1], skill=shortage[0])
