"""The example clients against a real server."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from lotwise.v1 import scheduler_service_pb2_grpc as stubs
from lotwise.v1.solution_pb2 import Status
from tests.support.cases import problem
from tests.support.servers import Service

TOKEN = "open-sesame"
TURN = {"id": "turn", "modes": [{"machine": "lathe", "unit_time": 4, "setup_time": 30, "setup_cost": 35}]}
GRIND = {"id": "grind", "modes": [{"machine": "grinder", "unit_time": 3, "setup_time": 15, "setup_cost": 18}]}
SHAFTS = {
    "rate_unit": "TIME_UNIT_HOUR",
    "machines": [{"id": "lathe"}, {"id": "grinder"}],
    "products": [
        {
            "id": "shaft",
            "operations": [TURN, GRIND],
            "holding": {"wip": 0.2, "finished": 0.3},
            "pallet_cost": 6,
            "batching": {"multiple_of": 10},
        }
    ],
    "orders": [{"id": "SO-1", "product": "shaft", "quantity": 60, "due": 480}],
}


@pytest.fixture(params=["python", "node", "go", "java"])
def example(request):
    return request.getfixturevalue(f"{request.param}_client")


@pytest.fixture(scope="module")
def unguarded(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("unguarded")) as service:
        yield service


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("guarded"), env={"LOTWISE_TOKEN": TOKEN}) as service:
        yield service


class Relay(stubs.SchedulerServiceServicer):
    """Passes Solve on to a server, keeps what went by, and pads each response beyond gRPC's default size limit."""

    def __init__(self, channel):
        self._scheduler = stubs.SchedulerServiceStub(channel)
        self.problems, self.solutions = [], []

    def Solve(self, request, context):
        self.problems.append(request.problem)
        try:
            for response in self._scheduler.Solve(request):
                response.solution.products.add(labels={"padding": "x" * (5 << 20)})
                self.solutions.append(response.solution)
                yield response
        except grpc.RpcError as error:
            context.set_trailing_metadata(error.trailing_metadata())
            context.abort(error.code(), error.details())


@pytest.fixture
def relay(unguarded):
    with grpc.insecure_channel(unguarded.address) as channel, ThreadPoolExecutor(2) as threads:
        relay, listener = Relay(channel), grpc.server(threads)
        stubs.add_SchedulerServiceServicer_to_server(relay, listener)
        relay.address = f"127.0.0.1:{listener.add_insecure_port('127.0.0.1:0')}"
        listener.start()
        yield relay
        listener.stop(None).wait()


def printed(result):
    """The lines of a run that ended well, without Maven's colour codes."""
    assert result.returncode == 0, result.stdout + result.stderr
    return re.sub("\x1b\\[0m", "", result.stdout).splitlines()


def figures(pattern, lines):
    """For each line that matches: its first group, and the others as numbers."""
    matches = [re.fullmatch(pattern, line) for line in lines]
    return [(match[1], *map(float, match.groups()[1:])) for match in matches if match]


def about(amount):
    return pytest.approx(amount, abs=0.0051)  # languages round a half cent differently


def test_a_client_with_the_token_gets_a_plan_and_the_faults_of_a_bad_problem(example, guarded):
    lines = printed(example(guarded.address, LOTWISE_TOKEN=TOKEN))
    cost = dict(figures(r"([a-z_]+) +([\d.]+)", lines))
    batches = figures(r"(SO-1): (\d+) parts .*", lines)
    assert sum(size for _, size in batches) == 60
    assert (cost["setup"], cost["pallet"]) == (35 + 18, 6 * len(batches))
    assert cost.pop("total") == pytest.approx(sum(cost.values()), abs=0.02)
    heading, product, quantity = lines[-3:]
    assert heading == "Invalid problem:"
    assert re.fullmatch(r'  orders\[1\]\.product: .*"gear".*', product)
    assert re.fullmatch(r"  orders\[1\]\.quantity: .*at least 1.*", quantity)


def test_a_client_without_the_token_fails_with_the_reason(example, guarded):
    result = example(guarded.address)
    assert result.returncode == 1
    assert re.search("unauthenticated", result.stdout + result.stderr, re.IGNORECASE)
    assert "Invalid problem" not in result.stdout


def test_a_client_prints_each_schedule_as_sent_even_above_4_mib(example, relay):
    lines = printed(example(relay.address))
    assert relay.problems[0] == problem(SHAFTS)
    streamed = [(Status.Name(each.status), about(each.objective_value)) for each in relay.solutions]
    assert figures(r"(STATUS_\w+) ([\d.]+)", lines) == streamed
    last = relay.solutions[-1]
    batches = [("SO-1", batch.size, about(batch.start), about(batch.end)) for batch in last.orders[0].batches]
    assert figures(r"(\S+): (\d+) parts from (\S+) to (\S+)", lines) == batches
    cost = [(line.name, about(amount)) for line, amount in last.cost.ListFields()]
    assert figures(r"([a-z_]+) +([\d.]+)", lines) == cost


MANY_FAULTS = """
import grpc from "@grpc/grpc-js";
import { SchedulerService, fieldViolations } from "./lotwise.js";

const { ADDRESS, PROBLEM } = process.env;
const problem = JSON.parse(PROBLEM);
problem.orders = Array.from({ length: 5000 }, (_, index) => ({ ...problem.orders[0], id: `SO-${index}` }));
const client = new SchedulerService(ADDRESS, grpc.credentials.createInsecure());
const error = await client.Solve({ problem }, { deadline: Date.now() + 120_000 }).toArray().catch((error) => error);
const fields = fieldViolations(error).map(({ field }) => field);
client.Validate({ problem }, (failure, verdict) => {
  if (failure) throw failure;
  console.log(JSON.stringify([grpc.status[error.code], error.details, fields, verdict.faults.length]));
  client.close();
});
"""


@pytest.mark.parametrize("product", ["gear", "未知の製品" * 15])
def test_5000_faults_reach_a_default_node_client(node, unguarded, product):
    bad = json.dumps(SHAFTS | {"orders": [{"product": product, "quantity": 1}]})
    result = node("--input-type=module", "--eval", MANY_FAULTS, ADDRESS=unguarded.address, PROBLEM=bad)
    code, message, fields, validated = json.loads(printed(result)[0])
    assert code == "INVALID_ARGUMENT"
    assert message.startswith("5000 faults: orders[0].product: ")
    assert product[:4] in message
    assert fields
    assert fields == [f"orders[{index}].product" for index in range(len(fields))]
    assert validated == 5000
