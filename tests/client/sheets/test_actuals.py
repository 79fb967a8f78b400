"""A plan's workbook is read back, and what the shop has filled in becomes progress."""

import random
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from lotwise.v1.problem_pb2 import Problem, ProgressState
from lotwise_client import InvalidInputError, read_problem, read_solution, write_problem, write_solution
from lotwise_client.files.source import Source
from lotwise_client.formats.readers import read_plan_source
from lotwise_models.compile import compile_problem, validate
from lotwise_models.limits import Limits
from tests.support import mornings, sheets
from tests.support.cases import problem
from tests.support.replans import first_plan, replan_of, tiny_replan
from tests.support.tiny import tiny_problem

START, END, STATE, QUANTITY = "Actual start", "Actual end", "Actual state", "Actual quantity"


@pytest.fixture
def morning(tmp_path):
    """Gives the source with the progress of these entries. By default it is 08:45."""

    def read(*entries, now=165, plan=None, change=lambda _: None):
        plant, solution = plan or mornings.planned()
        write_solution(tmp_path / "plan.xlsx", plant, solution)
        given = read_plan_source(mornings.fill_in(tmp_path / "plan.xlsx", *entries))
        plant.MergeFrom(Problem(baseline=given.solution, now=now))
        change(plant)
        return given.lists.add_to(Source(plant))

    return read


def states(source):
    assert [fault for fault in validate(source.problem, Limits()) if fault.severity == 1] == []
    return [
        f"{each.batch} {each.operation} {ProgressState.Name(each.state).rpartition('_')[2].lower()}"
        for each in source.problem.orders[0].progress
    ]


def local(moment):
    return f"{moment.ToDatetime(ZoneInfo('Europe/Berlin')):%d %H:%M}"


def faults(morning, *entries, **options):
    with pytest.raises(InvalidInputError) as refusal:
        morning(*entries, **options)
    return {fault.field: fault.message for fault in refusal.value.faults}


@pytest.mark.parametrize("name", ["plan.xlsx", "plan"])
def test_a_plan_reads_back_exactly_and_its_blank_lists_say_nothing(tmp_path, name):
    texts = [text for text in sheets.TEXTS if "\0" not in text]  # a CSV file with one is taken for damaged
    awkward = [sheets.awkward_ids(texts), sheets.awkward_values()]
    for plant in (*awkward, *map(tiny_replan, range(10))):
        if plan := first_plan(plant):
            write_solution(tmp_path / name, plant, plan)
            given = read_plan_source(tmp_path / name)
            assert (given.solution, given.notes) == (sheets.meaning(Problem(baseline=plan)).baseline, ())
            assert given.lists.filled == 0
            given.lists.check(plant, plan)


def test_each_column_has_its_field(morning):
    done = {START: "06:40", END: "07:50", QUANTITY: 8, "Actual machine": "Spare"}
    source = morning(
        ("Lathe", "A/1", done),
        ("Lathe", "A/2", {START: "07:55", "Parts done": 4}),
        ("Saw", "A/4", {"Time left (min)": "0:20"}),
    )
    first, second, third = (each for each in source.problem.orders[0].progress if each.batch != "A/3")
    assert (local(first.start_at), local(first.end_at), first.size, first.machine) == (
        "01 06:40",
        "01 07:50",
        8,
        "Spare",
    )
    assert (second.parts_done, third.time_left) == (4, 20)
    assert states(source) == ["A/1 turn done", "A/2 turn running", "A/3 turn waiting", "A/4 cut running"]


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ([], []),
        ([("Lathe", "A/1", {START: "-"})], []),
        ([("Lathe", "A/2", {END: "08:40"})], ["A/2 turn done", "A/3 turn waiting"]),
        ([("Lathe", "A/2", {QUANTITY: 9})], ["A/2 turn done", "A/3 turn waiting"]),
        ([("Lathe", "A/2", {STATE: "Not started"})], ["A/2 turn waiting", "A/3 turn waiting"]),
        ([("Lathe", "A/4", {STATE: "waiting"})], []),
        # A report on the saw does not hold the batch back from a lathe that went to plan, unless it came too late.
        (
            [("Saw", "A/1", {END: "06:28"}), ("Saw", "A/4", {STATE: "x"})],
            ["A/1 cut done", "A/1 turn done", "A/4 cut done"],
        ),
        ([("Saw", "A/3", {STATE: "done"})], ["A/3 cut done", "A/3 turn running", "A/4 cut waiting"]),
        ([("Saw", "A/3", {END: "08:40"})], ["A/3 cut done", "A/3 turn waiting", "A/4 cut waiting"]),
        (
            [("Saw", "A/1", {END: "06:35"}), ("Saw", "A/4", {STATE: "done"}), ("Lathe", "A/3", {START: "08:35"})],
            ["A/1 cut done", "A/1 turn done", "A/3 turn running", "A/4 cut done"],
        ),
        # A batch waits at its first operation that has not begun, and not at all while one is under way.
        (
            [("Saw", "A/2", {START: "08:20"}), ("Lathe", "A/1", {STATE: "done"})],
            ["A/1 turn done", "A/2 cut running", "A/3 cut waiting", "A/4 cut waiting"],
        ),
        # A later operation shows that the earlier ones are done.
        (
            [("Saw", "A/1", {START: "06:05"}), ("Lathe", "A/1", {END: "07:40"}), ("Lathe", "A/2", {START: "08:00"})],
            ["A/1 cut done", "A/1 turn done", "A/2 turn running", "A/3 cut waiting", "A/4 cut waiting"],
        ),
    ],
)
def test_what_blank_rows_mean(morning, entries, expected):
    assert states(morning(*entries)) == expected


def test_the_rows_that_are_taken_to_wait_are_noted(morning):
    assert morning(("Lathe", "A/1", {END: "08:40"})).notes[1].endswith("not begun: A/2 on Lathe, A/3 on Lathe.")


def test_the_past_of_an_earlier_replan_is_not_undone_by_a_correction_above_it(morning):
    plant, plan = mornings.planned()
    plan.now = 100
    source = morning(("Saw", "A/1", {END: "06:40"}), plan=(plant, plan))
    assert states(source) == ["A/1 cut done", "A/1 turn done"]


def test_the_problems_own_report_outranks_a_blank_row(morning):
    def report(plant):
        plant.orders[0].progress.add(batch="A/3", operation="turn", state="PROGRESS_STATE_RUNNING")

    assert states(morning(("Lathe", "A/2", {END: "08:30"}), change=report)) == ["A/3 turn running", "A/2 turn done"]


def test_one_row_speaks_for_its_load(morning):
    machines = [{"id": "Saw"}, {"id": "Lathe", "shared_loads": True}, {"id": "Spare"}]
    route = [mornings.ROUTE[0], {"id": "turn", "modes": [{"machine": "Lathe", "batch_time": 60}]}]
    plan = mornings.planned(
        ((0, 60), (30, 60), (60, 120), (90, 120)), machines=machines, products=[{"id": "P", "operations": route}]
    )
    source = morning(("Lathe", "A/1", {START: "08:10", QUANTITY: 9, "Parts done": 0}), plan=plan)
    assert states(source) == ["A/1 turn running", "A/2 turn running", "A/3 turn waiting", "A/4 turn waiting"]
    mate = source.problem.orders[0].progress[1]
    assert (local(mate.start_at), mate.size) == ("01 08:10", 0)


def test_the_actuals_of_a_cancelled_order_are_noted(morning):
    source = morning(("Saw", "A/1", {STATE: "done"}), change=lambda plant: setattr(plant.orders[0], "id", "B"))
    assert (states(source), source.notes[-1]) == ([], 'The problem no longer has "A", whose actuals were not used.')


@pytest.mark.parametrize(
    "typed",
    [
        *("6:45", "06:45:00", "6.45", "6h45", "6:45 am", "0645", 645, time(6, 45), (0.28125, "yyyy-mm-dd hh:mm")),
        *(datetime(2027, 3, 1, 6, 45), (datetime(2027, 3, 1, 6, 45), "h:mm"), 46447.28125),
        *("2027-03-01 06:45", "1.3.2027 6:45", "1/3/2027 6:45", "3/1/27 6:45 AM", "2027-03-01T05:45Z"),
    ],
    ids=str,
)
def test_times_as_people_type_them(morning, typed):
    assert local(morning(("Lathe", "A/1", {START: typed})).problem.orders[0].progress[0].start_at) == "01 06:45"


def test_a_time_of_day_lies_near_the_plan_or_on_the_only_day_that_fits(morning):
    night = mornings.planned([(1020 + cut, 1020 + turn) for cut, turn in mornings.STARTS])  # turned from 23:30
    report = (
        morning(("Lathe", "A/1", {START: "23:50", END: "1:10"}), plan=night, now=4000).problem.orders[0].progress[0]
    )
    assert (local(report.start_at), local(report.end_at)) == ("01 23:50", "02 01:10")
    report = morning(("Lathe", "A/1", {START: "19:00", END: "5:00"}), now=1500).problem.orders[0].progress[0]
    assert (local(report.start_at), local(report.end_at)) == ("01 19:00", "02 05:00")
    assert "its day is not clear" in faults(morning, ("Lathe", "A/1", {START: "19:00"}), now=4000)["Lathe!K2"]


def test_without_dates_actuals_are_numbers(morning):
    plan = mornings.planned(start=None, time_zone="")
    source = morning(("Lathe", "A/3", {"Actual start (min)": 152.5, "Actual end (min)": "2:40"}), plan=plan)
    assert [(each.start, each.end) for each in source.problem.orders[0].progress] == [(152.5, 160)]


def test_the_problem_may_have_moved_its_start_and_its_unit(morning):
    def move(plant):
        plant.start.seconds -= 3600
        plant.MergeFrom(Problem(time_unit="TIME_UNIT_HOUR", now=3.75))

    source = morning(("Lathe", "A/2", {START: "7:40", "Time left (min)": 30}), change=move)
    assert states(source) == ["A/2 turn running", "A/3 turn waiting"]
    assert source.problem.orders[0].progress[0].time_left == 0.5


@pytest.mark.parametrize(
    ("values", "cell", "message"),
    [
        ({START: "soon"}, "K4", "Write a time, such as 14:30"),
        ({START: 8.5}, "K4", "Write a time, such as 14:30"),
        ({START: date(2027, 3, 1)}, "K4", "a day with no time"),
        ({START: "2027-03-28 02:30"}, "K4", "does not exist on that day"),
        ({QUANTITY: 0}, "M4", "write waiting"),
        ({QUANTITY: 9}, "M4", "not clear how far it is"),
        ({START: "8:30", QUANTITY: 3}, "K4", "use Parts done"),
        ({"Parts done": 1, "Time left (min)": 5}, "O4", "Keep one"),
        ({END: "8:40", "Parts done": 3}, "L4", "Parts done is not the whole batch"),
        ({END: "8:40", "Time left (min)": 3}, "L4", "is done, and has Time left"),
        ({END: "8:40", STATE: "running"}, "L4", "Clear one"),
        ({START: "8:40", STATE: "waiting"}, "K4", "no other actuals"),
        ({STATE: "broken"}, "Q4", "Write done, running or waiting"),
        ({"Start": datetime(2027, 3, 1, 8, 40)}, "D4", "The plan has 2027-03-01 08:30 (Europe/Berlin) here"),
        ({"Quantity": 9}, "I4", "under Actual quantity"),
        ({"Machine": "Spare"}, "A4", 'The plan has "Lathe" here'),
        ({"Batch": "A/9"}, "F4", 'no batch "A/9"'),
        ({"Batch": "A/1"}, "F4", "also at Lathe!F2"),
    ],
)
def test_a_bad_row_names_its_cell(morning, values, cell, message):
    ((place, said),) = faults(morning, ("Lathe", "A/3", values)).items()
    assert (place, message in said) == (f"Lathe!{cell}", True), said


def test_a_batch_cannot_wait_before_an_operation_that_has_begun(morning):
    found = faults(morning, ("Saw", "A/1", {STATE: "waiting"}), ("Lathe", "A/1", {START: "7:00"}))
    assert found == {"Saw!Q2": "The run is waiting, but a later operation of its batch has begun, at Lathe!K2."}


def test_the_services_faults_name_the_cell_and_its_column(morning):
    source = morning(("Lathe", "A/3", {START: "8:50"}), ("Lathe", "A/2", {"Parts done": 11}))
    found = {fault.field: fault.message for fault in map(source.restate, validate(source.problem, Limits()))}
    assert "Actual start is 2027-03-01 08:50 (170 min), which is after now" in found["Lathe!K4"]
    assert "Parts done is 11" in found["Lathe!N3"]


def test_what_is_added_to_the_plans_workbook_is_noted(tmp_path):
    write_solution(tmp_path / "plan.xlsx", *mornings.planned())
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    book["Orders"].append(["Rush", "P", 5])
    book.create_sheet("Downtime").append(["Machine"])
    book.save(tmp_path / "plan.xlsx")
    first, second = read_plan_source(tmp_path / "plan.xlsx").notes
    assert first.startswith('These sheets were not used: "Downtime"')
    assert second.startswith("Orders: Rows were added")


def test_a_list_among_the_problems_sheets_is_read_once_there_is_a_now(tmp_path):
    plant, plan = mornings.planned()
    plant.baseline.CopyFrom(plan)
    write_problem(tmp_path / "plant", plant)
    (tmp_path / "plant" / "monday.csv").write_text("Batch;Operation;Actual end\nA/3;turn;8.40")
    with pytest.raises(InvalidInputError, match='Give the setting "Now"'):
        read_problem(tmp_path / "plant")
    (report,) = read_problem(tmp_path / "plant", settings={"Now": "2027-03-01 08:45"}).orders[0].progress
    assert (report.batch, local(report.end_at)) == ("A/3", "01 08:40")
    (tmp_path / "plant" / "monday.csv").write_text('Batch;Operation;Actual end\n"A/3;turn;8.40')
    assert "Monday!A2: If this is a dispatch list, it was not read. A quote" in sheets.notes(tmp_path / "plant")


@pytest.mark.parametrize("seed", range(30))
def test_writing_down_what_was_planned_changes_nothing(tmp_path, seed):
    """Each list is filled in up to now, or only at its last begun run, or not at all."""
    draw, plant = random.Random(seed), problem(tiny_problem(seed, scale=2))
    while not (plan := first_plan(plant)):
        plant = problem(tiny_problem(draw.randrange(10**6), scale=2))
    now = draw.uniform(plan.metrics.first_start, plan.metrics.makespan) // 1 + 0.5
    write_solution(tmp_path / "plan", plant, plan)
    lines = []
    for path in (tmp_path / "plan").glob("dispatch-*.csv"):
        path.unlink()
    for machine in plant.machines:
        steps = [(b, s) for order in plan.orders for b in order.batches for s in b.steps if s.machine == machine.id]
        last = max((step.start for _, step in steps if step.start < now), default=0)
        first = draw.choice((0, last, now))
        for batch, step in steps:
            state = "" if not first <= step.start < now else "done" if step.end <= now else "running"
            lines.append(f"{batch.id},{step.operation},{state}")
    (tmp_path / "plan" / "lists.csv").write_text("\n".join(["Batch,Operation,Actual state", *lines]))
    given = read_plan_source(tmp_path / "plan")
    blank, filled = (replan_of(plant, given.solution, now) for _ in range(2))
    given.lists.add_to(Source(filled))
    assert past(filled) == past(blank)


def past(replan):
    orders = compile_problem(replan).instance.orders
    return [[(f.mode, f.start, f.end) for f in pin.facts] for order in orders for pin in order.pins if pin.facts]


def test_an_end_before_the_start_is_called_so(morning):
    found = faults(morning, ("Lathe", "A/2", {START: "07:55", END: "07:00"}))
    assert "07:00 is before the Actual start, 2027-03-01 07:55" in found["Lathe!L3"]


def test_read_solution_says_that_it_leaves_actuals_out(tmp_path, caplog):
    write_solution(tmp_path / "plan.xlsx", *mornings.planned())
    assert len(read_solution(tmp_path / "plan.xlsx").orders[0].batches) == 4
    assert not caplog.text
    read_solution(mornings.fill_in(tmp_path / "plan.xlsx", ("Lathe", "A/1", {END: "07:50"})))
    assert "were not used" in caplog.text
