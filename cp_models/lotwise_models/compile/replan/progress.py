"""Reads an order's progress reports into its batch records, and refuses reports that cannot all be true."""

from collections.abc import Iterable
from fractions import Fraction

from google.protobuf.message import Message

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import BatchNames, find_stage
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord, Report
from lotwise_models.wording import quote

WAITING, RUNNING, DONE = pb.PROGRESS_STATE_WAITING, pb.PROGRESS_STATE_RUNNING, pb.PROGRESS_STATE_DONE

_PHRASES: dict[int, str] = {WAITING: "is waiting", RUNNING: "is under way", DONE: "is done"}
_FIELDS_OF_OTHER_STATES = {
    WAITING: ("setup_start_time", "start_time", "end_time", "remainder"),
    RUNNING: ("end_time",),
    DONE: ("remainder",),
}


def read_progress(
    context: ReplanContext, names: BatchNames, entries: Iterable[tuple[pb.Progress, Place]], record: OrderRecord
) -> None:
    """Files each report under its batch and stage. The furthest report with a size gives the batch's size."""
    sizes: dict[BatchRecord, dict[int, tuple[int, Place]]] = {}
    for entry, place in entries:
        batch = names.find(record, entry.batch, place)
        finished = entry.state == DONE and not entry.operation
        stage = len(record.route) - 1 if finished else find_stage(context, record, entry.operation, place)
        report = _read_report(context, entry, place)
        if batch is None or stage is None or report is None:
            continue
        if stage in batch.reports:
            text = f"{batch.reports[stage].place.path()} reports on the same operation. Keep the latest report."
            context.faults.error("repeated", place, "operation", text)
        batch.reports[stage] = report
        if size := context.reader.count(entry.size, place, "size"):
            sizes.setdefault(batch, {})[stage] = size, place
    for batch in record.batches:
        if batch.reports:
            _set_size(record, batch, sizes.get(batch, {}))
            _check_consistency(context, record, batch)


def _set_size(record: OrderRecord, batch: BatchRecord, sizes: dict[int, tuple[int, Place]]) -> None:
    """Takes the size from the furthest count, which may be the baseline's."""
    stands_at = min((stage for stage, each in batch.reports.items() if each.state != DONE), default=len(record.route))
    batch.counted = record.count_at(min(batch.counted, stands_at))
    if sizes and (counted := min(max(sizes) + 1, stands_at)) >= batch.counted:
        (batch.size, batch.size_place), batch.counted = sizes[max(sizes)], record.count_at(counted)
    if (report := batch.reports.get(stands_at)) and report.parts_done:
        there, counted_share = (record.scrap.reach(record.order.product, n) for n in (stands_at, batch.counted))
        batch.reports[stands_at] = report._replace(reach=Fraction(there, counted_share))


def _read_report(context: ReplanContext, entry: pb.Progress, place: Place) -> Report | None:
    faults, reader = context.faults, context.reader
    if entry.state not in _PHRASES:
        faults.error("missing", place, "state", "state is not set. Say whether the run is waiting, running or done.")
        return None
    for group in _FIELDS_OF_OTHER_STATES[entry.state]:
        if field := _field_set(entry, group):
            text = f"{field} is given, but the run {_PHRASES[entry.state]}. Remove it, or correct the state."
            faults.error("excluded_combination", place, field, text)
    machine = context.machine_ids.find(entry.machine, place, "machine") if entry.machine else None
    given = _read_times(context, entry, place)
    setup_start, start, end = (None if time is None else max(0, time) for time in given)
    return Report(
        entry.state,
        machine,
        setup_start,
        start,
        end,
        parts_done=reader.count(entry.parts_done, place, "parts_done") if entry.HasField("parts_done") else None,
        time_left=reader.duration(entry.time_left, place, "time_left") if entry.HasField("time_left") else None,
        place=place,
        before_zero=max(0, -((given[0] if given[1] is None else given[1]) or 0)),
        end_before_zero=max(0, -(given[2] or 0)),
        finishes=entry.state == DONE and not entry.operation,
    )


def _field_set(entry: Message, group: str) -> str:
    """Returns the name of the field that is set in a oneof, or an empty string."""
    return entry.WhichOneof(group) or ""


def _read_times(context: ReplanContext, entry: pb.Progress, place: Place) -> tuple[int | None, int | None, int | None]:
    """Returns the reported setup start, start and end, which must be in that order and not after `now`."""
    times: list[int | None] = []
    before: tuple[int, str] | None = None
    for name in ("setup_start", "start", "end"):
        time, field = context.reader.instant(entry, place, name), _field_set(entry, f"{name}_time")
        if time is not None:
            said = f"{field} is {context.instant(time)}"
            if time > context.now:
                text = f"{said}, which is after now, {context.instant(context.now)}. Report only what has happened."
                context.faults.error("out_of_range", place, field, text)
            elif before and time < before[0]:
                context.faults.error("out_of_range", place, field, f"{said}, but {before[1]}. Correct one of them.")
            elif time < 0:
                context.faults.warn(
                    "before_time_zero", place, field, f"{said}. The plan shows it, and prices it, from time 0."
                )
            before = time, said
        times.append(time)
    return times[0], times[1], times[2]


def _check_consistency(context: ReplanContext, record: OrderRecord, batch: BatchRecord) -> None:
    """Refuses a batch's reports if they contradict its route or its size, or leave the size unknown."""
    faults, reports = context.faults, [batch.reports[stage] for stage in sorted(batch.reports)]
    last_begun = max((stage for stage, report in batch.reports.items() if report.state != WAITING), default=-1)
    for stage, report in batch.reports.items():
        if report.state != DONE and stage < last_begun:
            later = f"operation {quote(record.route[last_begun].id)}, which comes later, has begun"
            said = f"operation {quote(record.route[stage].id)} {_PHRASES[report.state]}"
            text = f"{said}, but {later}. Correct one of them."
            faults.error("contradiction", report.place, "state", text)
        if batch.size and (report.parts_done or 0) > batch.size:
            text = f"parts_done is {report.parts_done}, but the batch has {batch.size} parts."
            faults.error("out_of_range", report.place, "parts_done", text)
    if not batch.size:
        faults.error("missing", reports[0].place, "size", "size is not given, and no baseline has the batch. Give it.")
