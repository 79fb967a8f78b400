"""A client that knows only a release's api.binpb makes each of its calls on the present server."""

import grpc
import pytest
from google.protobuf import json_format
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from google.rpc.error_details_pb2 import BadRequest
from grpc_status import rpc_status

from tests.support.servers import PATIENCE, server, tiny_fields

__all__ = ["server"]
FIRST_CALLS = {  # those of 1.0.0, which every later release has too
    *("Solve", "Validate", "Evaluate", "Compare", "Explain"),
    *("SubmitJob", "GetJob", "ListJobs", "WatchJob", "CancelJob", "DeleteJob"),
}


class OldClient:
    """It takes and gives JSON, and so loses the fields that its release did not know, as a program would."""

    def __init__(self, release, channel):
        pool = DescriptorPool()
        files = [pool.Add(each) for each in FileDescriptorSet.FromString((release / "api.binpb").read_bytes()).file]
        services = [service for file in files for service in file.services_by_name.values()]
        self.methods = {method.name: method for service in services for method in service.methods}
        self.called = set()
        self._channel = channel

    def call(self, name, **fields):
        """Returns the last response."""
        self.called.add(name)
        method = self.methods[name]
        request = json_format.ParseDict(fields, GetMessageClass(method.input_type)())
        send = self._channel.unary_stream(f"/{method.containing_service.full_name}/{name}")
        *_, last = send(request.SerializeToString(), timeout=PATIENCE)
        response = GetMessageClass(method.output_type).FromString(last)
        return json_format.MessageToDict(response, preserving_proto_field_name=True)


@pytest.fixture
def old(release, server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield OldClient(release, channel)


def test_every_call_is_answered_in_its_terms(old):
    problem = tiny_fields()
    last = old.call("Solve", problem=problem)
    plan = last["solution"]
    assert (last["stop_reason"], plan["status"], plan["objective_value"]) == (
        "STOP_REASON_PROVED",
        "STATUS_OPTIMAL",
        13,
    )
    assert old.call("Validate", problem=problem) == {}
    assert old.call("Evaluate", problem=problem, plan=plan)["solution"]["orders"] == plan["orders"]
    assert old.call("Compare", problem=problem)["comparison"]["rows"][-1]["objective_value"] == 13
    [order] = old.call("Explain", problem=problem, plan=plan, orders=["A"])["explanation"]["orders"]
    assert [link["cause"] for link in order["chain"]] == ["CAUSE_SETUP", "CAUSE_RUN"]

    job_id = old.call("SubmitJob", problem=problem | {"baseline": plan, "now": 6}, labels={"by": "erp"})["job"]["id"]
    job = old.call("WatchJob", id=job_id)["job"]
    assert (job["state"], job["solution"]["objective_value"]) == ("JOB_STATE_SUCCEEDED", 13)
    assert old.call("GetJob", id=job_id)["job"] == old.call("CancelJob", id=job_id)["job"] == job
    assert [each["id"] for each in old.call("ListJobs", labels={"by": "erp"})["jobs"]] == [job_id]
    assert old.call("DeleteJob", id=job_id) == {}
    assert old.called == FIRST_CALLS <= set(old.methods)


def test_a_refusal_has_its_status_and_details(old):
    with pytest.raises(grpc.RpcError) as refusal:
        old.call("Solve", problem=tiny_fields(product="plnk"))
    details = BadRequest()
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert rpc_status.from_call(refusal.value).details[0].Unpack(details)
    assert [(each.field, each.reason) for each in details.field_violations] == [
        ("orders[0].product", "unknown_reference")
    ]
