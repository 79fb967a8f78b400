import pytest

from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.models.replan.mornings import SECOND_SAW, errors, morning, replanned, report
from tests.support.small_shop import ON_SAW, shop

PROGRESS, PINS = "orders[0].progress", "orders[0].pins"


def pin(batch, operation="", **fields):
    return {"batch": batch, "operation": operation} | fields


@pytest.mark.parametrize(
    ("entries", "code", "field"),
    [
        ([report("A/7", "done")], "unknown_reference", "[0].batch"),
        ([report("B/1", "done")], "unknown_reference", "[0].batch"),
        ([report("", "done")], "missing", "[0].batch"),
        ([{"batch": "A/1", "operation": "cut"}], "missing", "[0].state"),
        ([report("A/1", "running")], "unknown_reference", "[0].operation"),
        ([report("A/1", "done", "paint")], "unknown_reference", "[0].operation"),
        ([report("A/1", "done", machine="lathe")], "unknown_reference", "[0].machine"),
        ([report("A/1", "done", size=3)], "contradiction", "[0].size"),
        ([report("A/1", "done", size=-1)], "negative", "[0].size"),
        ([report("A/1", "done", end=9.5)], "out_of_range", "[0].end"),
        ([report("A/1", "done", start=8, end=7)], "out_of_range", "[0].end"),
        ([report("A/1", "done", start="NaN")], "not_finite", "[0].start"),
        ([report("A/1", "done", end_at="2027-01-01T00:00:00Z")], "missing_start", "[0].end_at"),
        ([report("A/1", "done", time_left=1)], "excluded_combination", "[0].time_left"),
        ([report("A/1", "running", "cut", end=8)], "excluded_combination", "[0].end"),
        ([report("A/1", "waiting", "cut", start=8)], "excluded_combination", "[0].start"),
        ([report("A/1", "running", "cut", parts_done=3)], "out_of_range", "[0].parts_done"),
        ([report("A/1", "done"), report("A/1", "running", "drill")], "repeated", "[1].operation"),
        ([report("A/1", "done"), report("A/1", "running", "cut")], "contradiction", "[1].state"),
    ],
)
def test_bad_progress_names_its_field(entries, code, field):
    assert errors(9, {PROGRESS: entries}) == [(code, PROGRESS + field)]


@pytest.mark.parametrize(
    ("entries", "code", "field"),
    [
        ([pin("A/7", size=1)], "unknown_reference", "[0].batch"),
        ([pin("A/1", machine="saw")], "unknown_reference", "[0].operation"),
        ([pin("A/1", "cut", machine="mill")], "unknown_reference", "[0].machine"),
        ([pin("A/1", size=1), pin("A/1", size=2)], "contradiction", "[1].size"),
        ([pin("A/1", size=3), pin("A/2", size=2)], "contradiction", "[1].size"),
        ([pin("A/1", "cut", machine="saw"), pin("A/1", "cut", machine="saw 2")], "contradiction", "[1].machine"),
        ([pin("A/1", "cut", start=5), pin("A/1", "cut", start=6)], "contradiction", "[1].start"),
        ([pin("A/1", "cut", start=9), pin("A/1", "drill", start=10)], "contradiction", "[1].start"),
        ([pin("A/1", "drill", start=20, size=3), pin("A/2", "drill", start=22)], "contradiction", "[1].start"),
        ([pin("A/1", "cut", start=0.5)], "out_of_range", "[0].start"),
    ],
)
def test_bad_pins_name_their_field(entries, code, field):
    assert errors(1, SECOND_SAW | {PINS: entries}) == [(code, PINS + field)]


def test_what_only_a_baseline_could_fill_in_is_asked_for():
    assert errors(9, {PROGRESS: [report("x", "done")]}, baseline=False) == [("missing", f"{PROGRESS}[0].size")]
    for entry in (report("x", "running", "cut", size=1), report("x", "done", "cut", size=1, end=5)):
        assert errors(9, SECOND_SAW | {PROGRESS: [entry]}, baseline=False) == [("missing", f"{PROGRESS}[0].machine")]


def test_progress_needs_now():
    (fault,) = validate(shop({PROGRESS: [report("x", "done", size=1)]}))
    assert (fault.code, fault.field) == ("missing", PROGRESS)


def test_an_order_cannot_shrink_below_what_has_begun():
    (fault,) = validate(morning(9, {"orders[0].quantity": 3}))
    assert fault.field == "orders[0].quantity"
    assert "the batches that have begun hold 4 parts, but the order is for 3" in fault.message


def test_a_machine_on_which_a_run_has_begun_cannot_be_removed():
    problem = morning(9)
    problem.baseline.orders[0].batches[0].steps[0].machine = "old saw"
    assert [fault.field for fault in validate(problem)] == ["baseline.orders[0].batches[0].steps[0].machine"]


def test_what_has_no_effect_says_so():
    faults = validate(morning(9, {"frozen_until": 20, "change_penalty": 1, PINS: [pin("x")]}, baseline=False))
    assert [(f.code, f.field) for f in faults] == [
        ("no_effect", f) for f in ("frozen_until", "change_penalty", f"{PINS}[0]")
    ]
    (fault,) = validate(morning(9, {PINS: [pin("A/1", "cut", start=20)]}))
    assert (fault.code, fault.field) == ("no_effect", f"{PINS}[0].start")


@pytest.mark.parametrize(
    ("now", "edits", "code", "field"),
    [
        (-5, {}, "before_time_zero", "now"),
        (9, {"frozen_until": 5}, "no_effect", "frozen_until"),
        (9, {PROGRESS: [report("A/2", "waiting", "cut", machine="mill")]}, "no_effect", f"{PROGRESS}[0].machine"),
        (9, {PROGRESS: [report("A/2", "waiting", "cut", size=3)]}, "no_effect", f"{PROGRESS}[0].size"),
        (
            9,
            {ON_SAW: {"machine": "saw", "batch_time": 4}, PROGRESS: [report("A/2", "running", "cut", parts_done=1)]},
            "no_effect",
            f"{PROGRESS}[0].parts_done",
        ),
    ],
)
def test_no_field_is_set_aside_in_silence(now, edits, code, field):
    assert (code, field) in [(fault.code, fault.field) for fault in validate(morning(now, edits))]


@pytest.mark.parametrize(("edits", "code"), [({"now": 8}, "out_of_range"), ({}, "missing")])
def test_now_cannot_go_back_behind_the_baselines(edits, code):
    problem = shop(edits)
    problem.baseline.CopyFrom(replanned(9))
    (fault,) = validate(problem)
    assert (fault.code, fault.field) == (code, "now")
    assert "the baseline was planned from 9 min" in fault.message


def test_a_baseline_cannot_have_begun_an_operation_without_the_one_before():
    problem = morning(9)
    problem.baseline.orders[1].batches[0].steps[1].start = 8
    assert [(fault.code, fault.field) for fault in validate(problem)] == [
        ("contradiction", "baseline.orders[1].batches[0].steps[1].start")
    ]


def test_the_limit_on_steps_holds_for_a_baseline_and_for_named_batches():
    named = morning(0, {PINS: [pin(name, size=1) for name in "wxy"]}, baseline=False)
    for problem, field in ((morning(9), "baseline.orders"), (named, "orders")):
        faults = validate(problem, Limits(schedule_steps=5))
        assert [(fault.code, fault.field) for fault in faults] == [("limit_exceeded", field)]
