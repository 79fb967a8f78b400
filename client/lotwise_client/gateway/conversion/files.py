"""Requests from posted files, and results as files. The working folder is empty, and each task's own."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from google.protobuf.message_factory import GetMessageClass
from google.rpc import code_pb2

from lotwise.v1 import (
    Comparison,
    Explanation,
    Fault,
    Problem,
    ScenarioComparison,
    Solution,
    ValidateRequest,
    ValidateResponse,
)
from lotwise_client.errors import printable
from lotwise_client.files.baseline import baseline_of, lists_of
from lotwise_client.files.causes import merged_by_cause
from lotwise_client.files.source import DispatchLists, PartlyRead, PlanSource, Source
from lotwise_client.formats.readers import read_plan_source, read_source
from lotwise_client.formats.writers import COMPARISON_WRITERS, EXPLANATION_WRITERS, SCENARIO_WRITERS, SOLUTION_WRITERS
from lotwise_client.gateway.conversion.messages import build_request, refusing
from lotwise_client.gateway.conversion.uploads import save
from lotwise_client.gateway.posting import Posting, Reading
from lotwise_client.gateway.routes import BY_NAME, FORMATS
from lotwise_client.gateway.statuses import require_size
from lotwise_server.refusal import Refusal, fault, invalid

_WRITERS: dict[type, Any] = {
    Solution: SOLUTION_WRITERS,
    Comparison: COMPARISON_WRITERS,
    Explanation: EXPLANATION_WRITERS,
    ScenarioComparison: SCENARIO_WRITERS,
}
_WITH_NOW_OF_PLAN = ("Promise", "CompareScenarios")  # the calls whose `now` defaults to the baseline's


class _ReadFiles(NamedTuple):
    reading: Reading
    place: Callable[[Iterable[Fault]], list[Fault]]  # from the service's faults to all that are worth showing


def read_request(posting: Posting) -> Reading:
    reading = _read(posting).reading
    require_size(len(reading.request), posting.most_mib)
    return reading


def locate(posting: Posting, faults: bytes) -> bytes:
    """Reads the files again, since what ties a field to its cell cannot leave the process that read them."""
    placed = _read(posting).place(ValidateResponse.FromString(faults).faults)
    return ValidateResponse(faults=placed).SerializeToString()


def refuse(posting: Posting, faults: bytes) -> Refusal:
    return invalid(ValidateResponse.FromString(locate(posting, faults)).faults)


def write_result(route_name: str, problem: bytes, response: bytes, media_type: str) -> bytes:
    route = BY_NAME[route_name]
    result = attrgetter(route.result)(GetMessageClass(route.response).FromString(response))
    if not result.ByteSize():
        raise Refusal(code_pb2.FAILED_PRECONDITION, "The job has no plan yet.")
    path = Path(next(f"plan.{suffix}" for suffix, each in FORMATS.items() if each == media_type))
    with refusing():
        _WRITERS[type(result)][path.suffix](path, Problem.FromString(problem), result)
    return path.read_bytes()


def _read(posting: Posting) -> _ReadFiles:
    upload = save(posting)
    request, request_notes = build_request(posting, upload.request)
    takes_plan = "plan" in request.DESCRIPTOR.fields_by_name
    for name in ("problem", *["plan"] * bool(takes_plan and upload.plan)):
        if request.HasField(name):
            raise invalid([fault("repeated", name, "It is a part of the form, and in `request` too. Keep one.")])
    with refusing(upload.plan):
        plan = read_plan_source(upload.plan) if upload.plan else None
    with refusing(upload.problem if plan else ""):
        try:
            source = read_source(upload.problem, upload.mapping, upload.settings, plan.solution if plan else None)
        except PartlyRead as error:
            if plan:
                raise
            return _partly_read(error)
    notes = [*request_notes, *source.notes, *(f"{upload.plan}: {note}" for note in (plan.notes if plan else ()))]
    if plan is None:
        source = _with_actuals(source, [source.lists] if source.lists else [], notes)
    elif takes_plan:
        source = _beside_plan(source, plan, notes)
        request.plan.CopyFrom(plan.solution)
    elif not (source.problem.WhichOneof("now_time") or posting.route in _WITH_NOW_OF_PLAN):
        where = "the problem's now or now_at" if upload.problem.suffix == ".json" else "the setting Now"
        raise invalid([fault("missing", "now", f"A replan needs the time. Give {where}.")])
    else:
        source = _as_replan(source, plan, notes)
    request.problem.CopyFrom(source.problem)
    reading = Reading(request.SerializeToString(), tuple(map(printable, notes)))
    return _ReadFiles(reading, lambda faults: merged_by_cause(_restated(source, each) for each in faults))


def _partly_read(error: PartlyRead) -> _ReadFiles:
    def place(faults: Iterable[Fault]) -> list[Fault]:
        return error.merge(map(error.rest.restate, faults))

    return _ReadFiles(Reading(ValidateRequest(problem=error.rest.problem).SerializeToString(), is_partial=True), place)


def _restated(source: Source, found: Fault) -> Fault:
    """Gives a fault its place in the files, unless it is about one of the request's own fields.

    An ExplainRequest has `orders` and `demands` as a problem does, but only the request's hold references.
    """
    root = found.field.partition(".")[0].partition("[")[0]
    is_reference = found.field == root and found.code == "unknown_reference"
    is_in_file = root in ("", "plan", *Problem.DESCRIPTOR.fields_by_name) and not is_reference
    return source.restate(found) if is_in_file else found


def _as_replan(source: Source, plan: PlanSource, notes: list[str]) -> Source:
    with refusing():
        source.problem.baseline.CopyFrom(baseline_of(plan))
        found = lists_of(source, plan)
    return _with_actuals(source.beside(plan, "baseline"), found, notes)


def _beside_plan(source: Source, plan: PlanSource, notes: list[str]) -> Source:
    """For a call that takes a plan as it is, and so has no use for its actuals."""
    source = source.beside(plan, "plan")
    if source.lists and source.problem.HasField("baseline"):
        source = _with_actuals(source, [source.lists], notes)
    for lists in filter(None, (source.lists, plan.lists)):
        with refusing(lists.path):
            lists.check(source.problem, plan.solution)
        if lists.filled:
            notes.append(f"{lists.path}: The actuals in its dispatch lists were not used. A replan reads them.")
    return source


def _with_actuals(source: Source, found: list[DispatchLists], notes: list[str]) -> Source:
    for lists in found:
        with refusing(lists.path if source.names_files else ""):
            source = lists.add_to(source)
        notes += source.notes
    return source
