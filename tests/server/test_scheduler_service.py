import itertools
from contextlib import closing

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1 import solution_pb2 as pb
from lotwise_client import InvalidInputError
from tests.support.cases import problem
from tests.support.servers import FOR_EVER, endless, tiny, tiny_fields, until

UNKNOWN_FIELD = b"\xf8\x06\x01"  # number 111


def raw_solve(server, request):
    with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError) as refusal:
        list(channel.unary_stream("/lotwise.v1.SchedulerService/Solve")(request))
    return refusal.value


def test_a_proof_ends_the_stream(client):
    last = list(client.solve_stream(tiny(), time_limit=FOR_EVER))[-1]
    assert (last.last, last.stop_reason) == (True, api.STOP_REASON_PROVED)
    assert (last.solution.status, last.solution.objective_value) == (pb.STATUS_OPTIMAL, 13)


def test_plans_never_get_worse_and_only_the_final_one_is_last(client):
    responses = list(client.solve_stream(endless(), time_limit=3))
    ranks = [(each.solution.metrics.firm_lateness, each.solution.objective_value) for each in responses]
    assert len(responses) > 1
    assert all(later <= earlier for earlier, later in itertools.pairwise(ranks))
    assert [(each.last, each.stop_reason) for each in responses[:-1]] == [(False, 0)] * (len(responses) - 1)
    assert (responses[-1].last, responses[-1].stop_reason) == (True, api.STOP_REASON_TIME_LIMIT)


def test_final_only_sends_one_response(server):
    request = api.SolveRequest(problem=endless(), options={"time_limit": {"seconds": 1}, "final_only": True})
    with grpc.insecure_channel(server.address) as channel:
        (only,) = channel.unary_stream("/lotwise.v1.SchedulerService/Solve")(request.SerializeToString())
    assert api.SolveResponse.FromString(only).last


def test_an_infeasible_problem_is_an_answer(client):
    assert client.solve(tiny(deadline=12)).status == pb.STATUS_INFEASIBLE


def test_evaluate_prices_a_broken_plan(client):
    plan = client.solve(tiny())
    assert client.evaluate(tiny(), plan).status == pb.STATUS_FEASIBLE
    verdict = client.evaluate(tiny(release=6), plan)
    assert (verdict.status, verdict.objective_value) == (pb.STATUS_UNKNOWN, 13)
    assert verdict.violations


def test_compare_ends_with_our_own_row(client):
    comparison = client.compare(tiny(), time_limit=5)
    assert comparison.rows[-1].objective_value == comparison.solution.objective_value == 13


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": 3601}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"relative_gap": float("nan")}, "relative_gap"),
        ({"relative_gap": 5}, "relative_gap"),
        ({"workers": -1}, "workers"),
        ({"seed": 2**31}, "seed"),
    ],
)
def test_a_bad_option_is_named(client, options, field):
    with pytest.raises(InvalidInputError) as refusal:
        client.solve(tiny(), **options)
    assert [fault.field for fault in refusal.value.faults] == [f"options.{field}"]


@pytest.mark.parametrize("part", [lambda r: r, lambda r: r.options, lambda r: r.problem, lambda r: r.problem.orders[0]])
def test_an_unknown_field_is_refused_wherever_it_is(server, part):
    request = api.SolveRequest(problem=tiny())
    part(request).MergeFromString(UNKNOWN_FIELD)
    error = raw_solve(server, request.SerializeToString())
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert "111" in error.details()


@pytest.mark.parametrize("data", [b"\xff\xff\xff", b"\x0a\x02\xff\xff", b"\x12\x02\xff\xff", b""])
def test_bytes_that_are_no_request_are_refused(server, data):
    assert raw_solve(server, data).code() == grpc.StatusCode.INVALID_ARGUMENT


def test_5000_faults_fit_the_trailers_of_a_default_client(server, client):
    orders = [{"id": f"注文{index}", "product": "未知の製品" * 40, "quantity": 1} for index in range(5000)]
    bad = problem(tiny_fields() | {"orders": orders})
    error = raw_solve(server, api.SolveRequest(problem=bad).SerializeToString())
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert error.details().startswith("5000 faults: orders[0].product: ")
    assert len(client.validate(bad)) == 5000


def test_a_plan_of_10000_orders_reaches_the_sdk(client):
    orders = [{"id": f"{index:0>250}", "product": "plank", "quantity": 1} for index in range(10_000)]
    with closing(client.solve_stream(problem(tiny_fields() | {"orders": orders}), time_limit=FOR_EVER)) as responses:
        first = next(responses)
    assert len(first.solution.orders) == 10_000
    assert first.ByteSize() > 4 * 2**20  # gRPC's default limit


def test_checks_and_refusals_do_not_wait_for_a_solve(client):
    with closing(client.solve_stream(endless(), time_limit=FOR_EVER)) as responses:
        plan = next(responses).solution
        assert client.validate(tiny()) == []
        assert client.evaluate(endless(), plan).objective_value == pytest.approx(plan.objective_value)
        with pytest.raises(InvalidInputError, match=r"orders\[0\].quantity"):
            client.solve(tiny(quantity=0))


def test_a_cancel_before_during_or_after_the_search_frees_the_slot(server, client):
    server.await_free_slots()
    with grpc.insecure_channel(server.address) as channel:
        solve = channel.unary_stream("/lotwise.v1.SchedulerService/Solve", api.SolveRequest.SerializeToString)
        request = api.SolveRequest(problem=endless(), options={"time_limit": {"seconds": FOR_EVER}})
        during = solve(request)
        next(during)
        before = solve(request)
        until(lambda: server.metric("lotwise_waiting_calls", pool="search") == 1)
        before.cancel()
        until(lambda: server.metric("lotwise_waiting_calls", pool="search") == 0)
        during.cancel()
        server.await_free_slots()
        after = solve(api.SolveRequest(problem=tiny()))
        until(lambda: api.SolveResponse.FromString(next(after)).last)
        after.cancel()
    assert client.solve(tiny()).objective_value == 13


def test_a_lost_client_frees_the_slot(server, client):
    with server.client() as leaving:
        responses = leaving.solve_stream(endless(), time_limit=FOR_EVER)
        next(responses)
    assert client.solve(tiny()).objective_value == 13


def test_a_deadline_before_the_time_limit_still_gets_the_last_response(server, client):
    client.solve(tiny())  # the solver is up
    last = list(client.solve_stream(endless(), time_limit=FOR_EVER, timeout=6))[-1]
    assert (last.last, last.stop_reason) == (True, api.STOP_REASON_DEADLINE)
    assert last.solution.status == pb.STATUS_FEASIBLE


def test_a_deadline_in_the_queue_gets_a_last_response_without_a_plan(client):
    with closing(client.solve_stream(endless(), time_limit=FOR_EVER)) as responses:
        next(responses)
        (last,) = client.solve_stream(tiny(), timeout=3)
    assert (last.last, last.stop_reason, last.solution.status) == (True, api.STOP_REASON_DEADLINE, pb.STATUS_UNKNOWN)


def test_health_and_reflection(server):
    with grpc.insecure_channel(server.address) as channel:
        services = set(ProtoReflectionDescriptorDatabase(channel).get_services())
        assert {"lotwise.v1.SchedulerService", "lotwise.v1.JobService"} <= services
        for name in ("", "lotwise.v1.SchedulerService", "lotwise.v1.JobService"):
            answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=name))
            assert answer.status == answer.SERVING


def test_calls_are_logged_and_counted(server, client):
    before = server.metric("lotwise_calls_total", method="Validate", code="OK")
    client.validate(tiny())
    assert server.metric("lotwise_calls_total", method="Validate", code="OK") == before + 1
    assert ("Validate", "OK") in [(entry["method"], entry["code"]) for entry in server.logged("Call ended")]
    assert '"level": "error"' not in server.log_text()
