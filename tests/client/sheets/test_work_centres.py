"""Work centres, lead times, breaks, extra shifts and the plant's holidays, as a planner types them."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from lotwise.v1 import problem_pb2 as pb
from lotwise_client import InvalidInputError, write_problem
from lotwise_client.formats.readers import read_source
from tests.support.sheets import faults, folder, notes, read, workbook
from tests.support.solving import solve_problem

ROUTING = "Product,Operation,Machine,Setup time (min),Unit time (min)\n"
SHIFTS = "Calendar,Days,Start,End,Breaks\nDay,Mon-Fri,07:00,15:30,12:00-12:30\nLate,Mon-Fri,14:00,22:00"
SHOP = {
    "Routing": ROUTING + "P,turn,TURN,60,9",
    "Machines": "Machine,Work centre,Speed factor,Calendar\nL1,TURN\nL2,TURN,0.8,Late",
    "Work centres": "Work centre,Calendar,Efficiency\nTURN,Day,90%",
    "Shifts": SHIFTS,
}


def shop(tmp_path, make=folder, **sheets):
    return make(tmp_path, **SHOP | {name.replace("_", " "): content for name, content in sheets.items()})


def modes(problem):
    return [mode for step in problem.products[0].operations for mode in step.modes]


@pytest.mark.parametrize("make", [folder, workbook])
def test_a_centre_passes_on_its_calendar_and_efficiency(tmp_path, make):
    source = read_source(shop(tmp_path, make))
    assert [(each.id, each.calendar, each.speed) for each in source.problem.machines] == [
        ("L1", "Day", 0.9),
        ("L2", "Late", 0.72),
    ]
    assert modes(source.problem) == [pb.Mode(work_centre="TURN", setup_time=60, unit_time=9)]
    assert source.notes == ()


@pytest.mark.parametrize(
    ("header", "cell", "is_noted"),
    [("", "85%", False), ("", "0.85", False), (" %", "85", False), ("", "85", True), (" (%)", "0.85", True)],
)
def test_an_efficiency_is_a_share_however_it_is_typed(tmp_path, header, cell, is_noted):
    path = shop(tmp_path, Work_centres=f"Work centre,Efficiency{header}\nTURN,{cell}")
    assert read(path).machines[0].speed == 0.85
    assert ("is 85%" in notes(path)) == is_noted


def test_a_row_of_units_may_have_a_lone_dash(tmp_path):
    assert read(shop(tmp_path, Machines=SHOP["Machines"].replace("\n", "\n,,-\n", 1))) == read(shop(tmp_path))


def test_a_centre_needs_no_sheet_of_its_own(tmp_path):
    assert modes(read(shop(tmp_path, Work_centres=None)))[0].work_centre == "TURN"


def test_a_cell_may_list_a_centre_and_a_machine(tmp_path):
    problem = read(shop(tmp_path, Routing=ROUTING + 'P,turn,"TURN, L2",60,9'))
    assert [(mode.work_centre, mode.machine) for mode in modes(problem)] == [("TURN", ""), ("", "L2")]


def test_a_machine_beside_its_centre_narrows_it(tmp_path):
    routing = "Product,Operation,Work centre,Machine,Unit time (min)\nP,a,TURN,,9\nP,b,TURN,L2,9\nP,c,MILL,L1,9"
    path = shop(tmp_path, Routing=routing)
    assert [(mode.work_centre, mode.machine) for mode in modes(read(path))] == [("TURN", ""), ("", "L2"), ("", "L1")]
    assert notes(path).endswith('this column was not used for "L1".')
    assert "Machine and Work centre are empty" in faults(shop(tmp_path, Routing=routing + "\nP,d,,,9"))["Routing!D5"]


def test_a_centre_with_no_machine_is_not_taken_for_one(tmp_path):
    path = shop(tmp_path, Work_centres="Work centre\nTURN\nMILL", Routing=ROUTING + "P,a,TURN,0,1\nP,b,MILL,0,1")
    assert list(faults(path)) == ["Routing!C3"]
    assert faults(path)["Routing!C3"].startswith('The work centre "MILL" has no machine.')


def test_a_misspelt_centre_is_pointed_out(tmp_path):
    said = notes(shop(tmp_path, Routing=ROUTING + "P,turn,Turn,60,9"))
    assert 'looks like a work centre, but is taken as a machine: "TURN" and "Turn"' in said
    said = notes(shop(tmp_path, Machines="Machine,Work centre\nL1,TURN\nL2,TRUN"))
    assert 'so their machines get nothing from here: "TRUN"' in said


def test_a_name_of_both_kinds_is_the_machine_with_a_note_where_that_matters(tmp_path):
    alone = shop(tmp_path, Machines="Machine,Work centre\nTURN,TURN")
    assert (modes(read(alone))[0].machine, read(alone).machines[0].speed, notes(alone)) == ("TURN", 0.9, "")
    among = shop(tmp_path, Machines="Machine,Work centre\nTURN,TURN\nL2,TURN")
    assert modes(read(among))[0].machine == "TURN"
    assert 'both a machine and a work centre, and were taken as the machine: "TURN"' in notes(among)


@pytest.mark.parametrize("name", ["plant.xlsx", "plant"])
def test_a_name_of_both_kinds_survives_as_each(tmp_path, name):
    problem = read(shop(tmp_path, Machines="Machine,Work centre\nTURN,TURN\nL2,TURN"))
    problem.products[0].operations[0].modes.add(work_centre="TURN", unit_time=3)
    write_problem(tmp_path / name, problem)
    assert read(tmp_path / name) == problem
    modes(problem)[1].machine = "L2"
    with pytest.raises(InvalidInputError, match="both a machine and the work centre"):
        write_problem(tmp_path / name, problem)


def test_with_no_sheet_of_machines_the_centres_are_the_machines_as_in_the_first_release(tmp_path):
    path = shop(tmp_path, Machines=None, Work_centres="Work centre,Calendar\nTURN,Day")
    assert list(read(path).machines) == [pb.Machine(id="TURN", calendar="Day")]
    assert "each row here is one machine" in notes(path)
    mapping = tmp_path / "old.toml"
    mapping.write_text('[Machines]\n"Work centre" = "ARBPL"')
    path = shop(tmp_path, Machines="ARBPL,Calendar\nTURN,Day", Work_centres=None)
    assert list(read(path, mapping).machines) == [pb.Machine(id="TURN", calendar="Day")]


def test_the_machines_may_have_another_name_beside_the_centres(tmp_path):
    assert len(read(shop(tmp_path, Machines=None, Maschinen=SHOP["Machines"])).machines) == 2


@pytest.mark.parametrize(
    ("sheets", "place", "text"),
    [
        ({"Work_centres": "Work centre\nTURN\nTURN"}, "'Work centres'!A3", "!A2 too"),
        ({"Work_centres": "Work centre,Efficiency\nTURN,0"}, "'Work centres'!B2", "above 0"),
        ({"Work_centres": "Work centre,Attendance\nTURN,200%"}, "'Work centres'!B2", "Fitter x2"),
        ({"Work_centres": "Work centre,Lead time (h)\nTURN,8"}, "'Work centres'!B1", "Its unit is working days"),
        ({"Work_centres": "Work centre,Lead time\nTURN,-1"}, "'Work centres'!B2", "negative"),
        ({"Work_centres": "Work centre,Lead time\nTURN,1"}, "'Work centres'!B2", "different calendars"),
        ({"Machines": "Machine,Work centre,Speed factor\nL1,TURN,0"}, "Machines!C2", "above 0"),
        ({"Downtime": "Machine,Start\nTURN,2027-03-02"}, "Downtime!A2", "That is a work centre"),
        ({"Shifts": SHIFTS.replace("12:00-12:30", "30")}, "Shifts!E2", "when each begins and ends"),
        ({"Extra_shifts": "Calendar,Date,Start,End\nDays,2027-03-06,6:00,12:00"}, "'Extra shifts'!A2", 'mean "Day"'),
    ],
)
def test_faults_name_their_cell(tmp_path, sheets, place, text):
    ((found, message),) = faults(shop(tmp_path, workbook, **sheets)).items()
    assert (found, text in message) == (place, True), message


@pytest.mark.parametrize(
    "cell", ["09:00-09:15; 12:00-12:30", "9:00 – 9:15, 12:00 – 12:30", "9 to 9:15 / 12.00-12.30", "9-9:15\n12-12:30"]
)
def test_breaks(tmp_path, cell):
    problem = read(shop(tmp_path, Shifts=SHIFTS.replace("12:00-12:30", f'"{cell}"')))
    assert [(each.start, each.end) for each in problem.calendars[0].shifts[0].breaks] == [
        ("09:00", "09:15"),
        ("12:00", "12:30"),
    ]


@pytest.mark.parametrize(
    ("sheet", "of_day"),
    [
        ("Date,Name\n26.03.2027,Good Friday", []),
        ("Calendar,Date\n,2027-03-26\nDay,2027-05-01\n,2027-05-02", ["2027-05-01", "2027-05-02"]),
        ("Calendar,Date\nDay,2027-05-01\n*,2027-03-26", ["2027-05-01"]),
    ],
)
def test_a_holiday_of_no_calendar_is_the_plants(tmp_path, sheet, of_day):
    problem = read(shop(tmp_path, Holidays=sheet))
    assert (problem.holidays, problem.calendars[0].holidays) == (["2027-03-26"], of_day)


def test_outside_work_may_be_grouped_under_its_product(tmp_path):
    centres = "Work centre,Lead time (working days)\nTURN\nPLATE,5 days"
    path = shop(tmp_path, Work_centres=centres, Routing=ROUTING + "P,turn,TURN,60,9\n,plate,PLATE")
    assert modes(read(path))[1] == pb.Mode(machine="PLATE", batch_time=5 * 24 * 60)
    assert 'taken as a machine with no limit: "PLATE"' in notes(path)


@pytest.mark.parametrize(("calendar", "is_noted"), [("Plater", True), ("Day", False)])
def test_extra_shifts_that_only_outside_work_could_use_are_noted(tmp_path, calendar, is_noted):
    path = shop(
        tmp_path,
        Work_centres=f"Work centre,Calendar,Lead time (working days)\nTURN,Day\nPLATE,{calendar},5",
        Shifts=SHIFTS + "\nPlater,Mon-Fri,08:00,16:00",
        Extra_shifts=f"Calendar,Date,Start,End\n{calendar},2027-03-06,07:00,12:00",
    )
    assert (f'the extra shifts of "{calendar}" have no effect' in notes(path)) == is_noted


@pytest.mark.parametrize(
    ("calendar", "sent", "back"),
    [
        ("Day", "2027-03-02 10:00", "2027-03-09 10:00"),  # its short Friday and its extra Saturday change nothing
        ("Day", "2027-03-02 20:00", "2027-03-09 15:30"),
        ("Day", "2027-03-23 12:15", "2027-03-31 12:15"),  # over a holiday and a change of the clocks
        ("", "2027-03-23 20:00", "2027-03-31 20:00"),
    ],
)
def test_a_lead_time_ends_at_the_same_time_of_day_however_many_are_away(tmp_path, calendar, sent, back):
    path = shop(
        tmp_path,
        Orders=f"Order,Product,Quantity,Release,Max batches\nA,P,5,{sent},1\nB,P,50,{sent},1",
        Routing=ROUTING + "P,plate,PLATE",
        Machines="Machine,Calendar\nSaw,Day",
        Work_centres=f"Work centre,Calendar,Lead time (working days)\nPLATE,{calendar},5",
        Shifts="Calendar,Days,Start,End,Breaks\nDay,Mon-Thu,07:00,15:30,12:00-12:30\nDay,Fri,07:00,12:00",
        Extra_shifts="Calendar,Date,Start,End\nDay,2027-03-06,07:00,12:00",
        Holidays="Date\n2027-03-26",
    )
    problem, zone = read(path), ZoneInfo("Europe/Berlin")
    solution = solve_problem(problem, workers=1).solution
    ready = {(problem.start.ToDatetime(ZoneInfo("UTC")) + timedelta(minutes=each.ready)) for each in solution.orders}
    assert max(ready) == datetime.fromisoformat(back).replace(tzinfo=zone)
    assert len(problem.calendars[0].shifts) == 2  # the saw's is as it was
