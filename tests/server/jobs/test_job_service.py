from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import grpc
import pytest

from lotwise.v1 import job_service_pb2 as api
from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.job_service_pb2_grpc import JobServiceStub
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_CANCELLED, STOP_REASON_PROVED
from lotwise_client import AlreadyExistsError, FailedPreconditionError, InvalidInputError, NotFoundError
from tests.support.servers import FOR_EVER, Service, endless, tiny, until


@pytest.fixture(scope="module")
def server(tmp_path_factory, new_database):
    with Service(tmp_path_factory.mktemp("server"), database=new_database()) as service:
        yield service
        assert '"level": "error"' not in service.log_text()


@pytest.fixture
def stub(server):
    with grpc.insecure_channel(server.address) as channel:
        yield JobServiceStub(channel)


@contextmanager
def slot_taken(client):
    job = client.submit_job(endless(), time_limit=FOR_EVER)
    until(lambda: client.get_job(job.id).solution.orders)
    try:
        yield client.get_job(job.id)
    finally:
        client.cancel_job(job.id)


def test_a_job_goes_from_queued_to_its_result(client):
    labels = {"plant": "Köln '; --", 'a "key"': ""}
    job = client.submit_job(tiny(), labels=labels, priority=-3)
    assert (job.state, job.HasField("solution"), job.HasField("ended_at")) == (api.JOB_STATE_QUEUED, False, False)
    done = client.wait_job(job.id)
    assert (done.state, done.stop_reason, done.attempts) == (api.JOB_STATE_SUCCEEDED, STOP_REASON_PROVED, 1)
    assert (done.solution.objective_value, dict(done.labels), done.priority) == (13, labels, -3)
    assert done.submitted_at.ToDatetime() <= done.started_at.ToDatetime() <= done.ended_at.ToDatetime()
    assert client.get_job(job.id) == client.cancel_job(job.id) == done


def test_an_infeasible_problem_is_a_result(client):
    done = client.wait_job(client.submit_job(tiny(deadline=1)).id)
    assert (done.state, done.solution.status) == (api.JOB_STATE_SUCCEEDED, pb.STATUS_INFEASIBLE)


def test_a_request_id_gives_one_job_even_to_calls_at_once(client):
    labels = {str(number): "x" for number in range(20)}  # a map has no order on the wire
    with ThreadPoolExecutor(8) as threads:
        ids = set(threads.map(lambda _: client.submit_job(tiny(labels=labels), request_id="once").id, range(8)))
    assert ids == {client.submit_job(tiny(labels=dict(reversed(labels.items()))), request_id="once").id}
    for other in ({"problem": tiny(5)}, {"priority": 1}, {"seed": 1}):
        with pytest.raises(AlreadyExistsError, match="other input"):
            client.submit_job(**({"problem": tiny(labels=labels), "request_id": "once"} | other))


@contextmanager
def slot_taken_by_a_call(client):
    with closing(client.solve_stream(endless(), time_limit=FOR_EVER)) as responses:
        yield next(responses)


@pytest.mark.parametrize("blocker", [slot_taken, slot_taken_by_a_call])
def test_higher_priority_runs_first_and_equals_in_order(client, blocker):
    with blocker(client):
        jobs = [client.submit_job(tiny(), priority=priority) for priority in (0, -1000, 1000, 0, 5)]
    starts = [client.wait_job(job.id).started_at.ToDatetime() for job in jobs]
    assert sorted(range(5), key=starts.__getitem__) == [2, 4, 0, 3, 1]


def test_a_cancel_before_or_during_the_search_keeps_the_plan_and_frees_the_slot(client):
    with slot_taken(client) as running:
        assert running.state == api.JOB_STATE_RUNNING
        waiting = client.cancel_job(client.submit_job(endless(), time_limit=FOR_EVER).id)
    assert client.wait_job(client.submit_job(tiny()).id).solution.objective_value == 13
    cancelled = client.get_job(running.id)
    assert (cancelled.state, cancelled.stop_reason) == (api.JOB_STATE_CANCELLED, STOP_REASON_CANCELLED)
    assert 0 < cancelled.solution.objective_value <= running.solution.objective_value
    assert client.get_job(waiting.id) == waiting
    assert (waiting.state, waiting.attempts, waiting.HasField("solution")) == (api.JOB_STATE_CANCELLED, 0, False)


def test_a_watch_streams_plans_unless_the_job_is_final_only(client, stub):
    request = api.SubmitJobRequest(problem=endless(), options={"time_limit": {"seconds": 1}, "final_only": True})
    assert [job.state for job in client.watch_job(stub.SubmitJob(request).job.id)] == [api.JOB_STATE_SUCCEEDED]
    states = []
    for job in client.watch_job(client.submit_job(endless(), time_limit=FOR_EVER).id):
        states.append(job.state)
        if job.solution.orders:
            client.cancel_job(job.id)
    assert states[-2:] == [api.JOB_STATE_RUNNING, api.JOB_STATE_CANCELLED]


def test_lists_are_paged_filtered_and_without_schedules(client, stub):
    ids = [client.submit_job(tiny(), labels={"list": "paged", "odd": str(n % 2)}).id for n in range(5)]
    client.wait_job(ids[-1])
    request, pages = api.ListJobsRequest(page_size=2, labels={"list": "paged"}), []
    while not pages or request.page_token:
        page = stub.ListJobs(request)
        pages.append([job.id for job in page.jobs])
        request.page_token = page.next_page_token
    assert pages == [[ids[4], ids[3]], [ids[2], ids[1]], [ids[0]]]
    odd = list(client.list_jobs(state=api.JOB_STATE_SUCCEEDED, labels={"list": "paged", "odd": "1"}))
    assert [job.id for job in odd] == [ids[3], ids[1]]
    assert (odd[0].solution.objective_value, len(odd[0].solution.orders)) == (13, 0)
    assert list(client.list_jobs(state=api.JOB_STATE_FAILED, labels={"list": "paged"})) == []


def test_only_an_ended_job_can_be_deleted_which_frees_its_request_id(client):
    with slot_taken(client):
        job = client.submit_job(tiny(), request_id="again", labels={"a": "b"})
        with pytest.raises(FailedPreconditionError, match="Cancel it first"):
            client.delete_job(job.id)
    client.wait_job(job.id)
    client.delete_job(job.id)
    for call in (client.get_job, client.wait_job, client.cancel_job, client.delete_job):
        with pytest.raises(NotFoundError, match=job.id):
            call(job.id)
    assert client.submit_job(tiny(5), request_id="again").id != job.id


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"problem": tiny(0)}, "orders[0].quantity"),
        ({"priority": 1001}, "priority"),
        ({"request_id": "x" * 257}, "request_id"),
        ({"labels": {"a": "\0"}}, "labels"),
        ({"labels": dict.fromkeys(map(str, range(65)), "")}, "labels"),
        ({"time_limit": 86_401}, "options.time_limit"),
    ],
)
def test_a_bad_submission_is_named(client, change, field):
    with pytest.raises(InvalidInputError) as refusal:
        client.submit_job(**({"problem": tiny()} | change))
    assert [fault.field for fault in refusal.value.faults] == [field]


@pytest.mark.parametrize("fields", [{"page_token": "x"}, {"page_size": -1}, {"state": 99}, {"labels": {"\0": ""}}])
def test_a_bad_list_request_is_refused(stub, fields):
    with pytest.raises(grpc.RpcError) as refusal:
        stub.ListJobs(api.ListJobsRequest(**fields))
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
