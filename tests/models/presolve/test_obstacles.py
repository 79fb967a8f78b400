import pytest

from lotwise.v1.fault_pb2 import SEVERITY_WARNING
from lotwise_models.compile import compile_problem, validate
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.search import search_whole
from lotwise_models.presolve.obstacles import find_obstacles
from tests.support.cases import instance
from tests.support.replans import tiny_replan
from tests.support.small_shop import CUT, DRILL, ON_SAW, WEEKDAYS, shop
from tests.support.tiny import tiny_problem

ONE_ORDER = {"orders": [{"id": "A", "product": "pin", "quantity": 4}]}
CREW = {"resources": [{"id": "crew", "capacity": 1}]}
TWO = [{"resource": "crew", "count": 2}]
FIVE_MINUTE_DAYS = {
    "start": "2027-03-01T00:00:00Z",
    "calendars": [{"id": "c", "shifts": [{"days": WEEKDAYS, "start": "06:00", "end": "06:05"}]}],
    "machines[0].calendar": "c",
}
UNBROKEN = FIVE_MINUTE_DAYS | {f"{ON_SAW}.uninterruptible": True}
SAW_OBSTACLES = [
    ({"machines[0].max_load": 0.5}, "part_too_large"),
    ({"machines[0].max_load": 3, "orders[0].batching.max_count": 1}, "no_split"),
    ({"machines[0].downtimes": [{}]}, "never_open"),
    ({"machines[0].downtimes": [{"start": 1}]}, "closed_for_good"),
    ({"machines[0].downtimes": [{"start": 7}]}, "closed_for_good"),
    (UNBROKEN | {"orders[0].batching.min_size": 3}, "run_fits_no_shift"),
    (CREW | {f"{ON_SAW}.run_needs": TWO}, "need_above_capacity"),
    (CREW | {f"{ON_SAW}.setup_needs": TWO}, "need_above_capacity"),
    (CREW | {"transports[0].needs": TWO}, "need_above_capacity"),
    ({f"{CUT}.max_wait": 0.5}, "wait_too_short"),
]


def obstacles(edits):
    return find_obstacles(compile_problem(shop(ONE_ORDER | edits)).instance)


@pytest.mark.parametrize(("edits", "code"), SAW_OBSTACLES)
def test_an_obstacle_names_order_operation_and_machine(edits, code):
    (obstacle,) = obstacles(edits)
    assert (obstacle.code, obstacle.field, obstacle.severity) == (code, "orders[0]", SEVERITY_WARNING)
    assert all(name in obstacle.message for name in ('"A"', '"cut"', '"saw"'))
    assert obstacle in validate(shop(ONE_ORDER | edits))


@pytest.mark.parametrize("edits", [edits for edits, _ in SAW_OBSTACLES])
def test_a_machine_that_need_not_be_used_is_no_obstacle(edits):
    assert obstacles(edits | {f"{CUT}.modes[1]": {"machine": "mill", "unit_time": 2}}) == []


@pytest.mark.parametrize(
    ("edits", "code"),
    [
        ({"orders[0].batching.sizes": [1, 2]}, "no_split"),
        ({"orders[0].batching": {"min_size": 3, "max_size": 3}}, "no_split"),
        ({f"{CUT}.min_wait": 5, f"{CUT}.max_wait": 4}, "wait_too_short"),
        ({"orders[0].deadline": 7}, "deadline_too_early"),
        ({"orders[0].deadline": 12, "orders[0].batching.max_count": 1}, "deadline_too_early"),
        (FIVE_MINUTE_DAYS | {"orders[0].deadline": 360}, "deadline_too_early"),
        (
            {"orders[1]": {"id": "B", "product": "pin", "quantity": 1, "deadline": 9, "after": [{"order": "A"}]}},
            "deadline_too_early",
        ),
    ],
)
def test_other_obstacles(edits, code):
    assert [obstacle.code for obstacle in obstacles(edits)] == [code]


@pytest.mark.parametrize(
    "edits",
    [
        UNBROKEN,  # batches of two fit
        FIVE_MINUTE_DAYS | {"orders[0].batching.max_count": 1},  # the run pauses
        {f"{ON_SAW}.setup_time": 0, "orders[0].deadline": 13, "orders[0].batching.max_count": 1},
        {f"{ON_SAW}.setup_time": 0, "machines[0].downtimes": [{"start": 8}]},
        {f"{ON_SAW}.setup_time": 0, "machines[0].unlimited": True, "orders[0].deadline": 7},
        {f"{CUT}.max_wait": 1, f"{DRILL}.max_wait": 0, f"{DRILL}.min_wait": 5},
        CREW | {f"{ON_SAW}.setup_needs": TWO, "machines[0].initial_family": "pin/cut"},
        CREW | {"transports[0].needs": TWO, "transports[0].time": 0},
    ],
)
def test_what_is_just_possible_is_no_obstacle(edits):
    assert obstacles(edits) == []


def progress(operation, state="DONE", **fields):
    """All four parts are in one begun batch."""
    entry = {"batch": "A/1", "size": 4, "operation": operation, "state": f"PROGRESS_STATE_{state}"}
    return {"now": 20, "orders[0].progress": [entry | fields]}


def pin(**fields):
    return {"orders[0].pins": [{"batch": "A/1", "operation": "cut"} | fields]}


TWO_SAWS = {f"{CUT}.modes[1]": {"machine": "mill", "unit_time": 2}}


@pytest.mark.parametrize(
    ("edits", "code", "field", "words"),
    [
        ({"now": 20, "orders[0].deadline": 15}, "deadline_too_early", ".deadline", "still has work left"),
        ({"now": 20, "orders[0].deadline": 22}, "deadline_too_early", ".deadline", "shop to itself"),
        (progress("cut") | {"orders[0].deadline": 15}, "deadline_too_early", ".deadline", "still has work left"),
        (progress("cut") | {"machines[1].downtimes": [{"start": 20}]}, "closed_for_good", "", '"drill"'),
        (progress("cut") | {"machines[1].max_load": 3}, "part_too_large", "", "has no room"),
        ({"now": 20, "machines[0].downtimes": [{"start": 20}]}, "closed_for_good", "", '"saw"'),
        (TWO_SAWS | pin(machine="saw") | {"machines[0].downtimes": [{}]}, "closed_for_good", ".pins", '"saw"'),
        (pin(start=5) | {"machines[0].downtimes": [{"start": 4, "end": 9}]}, "pin_out_of_reach", ".pins", "closed"),
        (pin(start=1, operation="drill"), "pin_out_of_reach", ".pins", "cannot be reached"),
    ],
)
def test_obstacles_of_a_replan(edits, code, field, words):
    (obstacle,) = obstacles(edits)
    assert (obstacle.code, obstacle.field) == (code, f"orders[0]{field}")
    assert words in obstacle.message


@pytest.mark.parametrize("edits", [edits for edits, _ in SAW_OBSTACLES])
def test_what_has_been_done_is_no_obstacle(edits):
    assert obstacles(edits | progress("drill", start=1, end=2) | {"orders[0].deadline": 5}) == []


@pytest.mark.parametrize(
    "draw", [lambda seed: instance(tiny_problem(seed)), lambda seed: compile_problem(tiny_replan(seed)).instance]
)
def test_the_full_model_finds_no_schedule_where_there_is_an_obstacle(draw):
    blocked = [tiny for seed in range(200) if find_obstacles(tiny := draw(seed))]
    assert len(blocked) >= 10
    for tiny in blocked:
        context = SearchContext(tiny, 60)
        search_whole(context, 60, 1)
        assert context.infeasible
