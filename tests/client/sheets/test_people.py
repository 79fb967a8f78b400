"""People, their skills and absences, and the staff that work needs, as a planner types them."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from lotwise.v1 import problem_pb2 as pb
from lotwise_client import write_problem
from lotwise_client.files.causes import merged_by_cause
from lotwise_client.formats.readers import read_source
from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.support.cases import problem
from tests.support.sheets import TEXTS, faults, folder, notes, read, workbook

ROUTING = "Product,Operation,Machine,Setup time (min),Unit time (min),Run staff\n"
SHOP = {"Routing": ROUTING + "P,turn,M,10,2,Turn", "People": "Person,Skills\nAnn,Turn"}


def shop(tmp_path, make=folder, **sheets):
    return make(tmp_path, **SHOP | {name.replace("_", " "): content for name, content in sheets.items()})


def listed(staff):
    return [(each.skill, each.count, each.share) for each in staff]


@pytest.mark.parametrize(
    ("cell", "staff"),
    [
        ("Turn", [("Turn", 0, 0)]),
        ("CNC turning 50%; Fitter x2", [("CNC turning", 0, 0.5), ("Fitter", 2, 0)]),
        ("2 x Fitter (25 %), Crane @ 7%", [("Fitter", 2, 0.25), ("Crane", 0, 0.07)]),
        ("Fitter x2 50%; Welder 33,3% x3", [("Fitter", 2, 0.5), ("Welder", 3, 0.333)]),
        ("Level 2", [("Level 2", 0, 0)]),
        ("none", []),
    ],
)
def test_staff_in_a_cell(tmp_path, cell, staff):
    mode = read(shop(tmp_path, Routing=ROUTING + f'P,turn,M,10,2,"{cell}"')).products[0].operations[0].modes[0]
    assert listed(mode.run_staff) == staff


def test_a_centre_gives_its_staff_where_routing_names_none(tmp_path):
    path = shop(
        tmp_path,
        Work_centres="Work centre,Skill,Attendance %,Setup skill\nA,Turn,50,Set\nB,,0\nC,Fit\nD",
        Machines="Machine,Work centre\nA1,A\nB1,B\nC1,C\nD1,D",
        Routing=ROUTING + "P,1,A,9,1\nP,2,A1,0,1\nP,3,A,9,1,none\nP,4,A,9,1,Fit x2\nP,5,B,9,1\nP,6,C,9,1\nP,7,D,9,1",
    )
    modes = [step.modes[0] for step in read(path).products[0].operations]
    assert [(listed(mode.setup_staff), listed(mode.run_staff)) for mode in modes] == [
        ([("Set", 0, 0)], [("Turn", 0, 0.5)]),
        ([], [("Turn", 0, 0.5)]),
        ([("Set", 0, 0)], []),
        ([("Set", 0, 0)], [("Fit", 2, 0)]),
        ([("B", 0, 0)], []),
        ([("Fit", 0, 0)], [("Fit", 0, 0)]),
        ([], []),
    ]


def test_skills_stand_in_a_list_or_in_their_own_sheet(tmp_path):
    people = 'Emp No,Name,Skills\n007,Ann,"Turn, Mill"\n008,Ben'
    path = shop(tmp_path, People=people, Skills="Emp No,Skill\n008,Turn\n,Saw\n007,Set")
    assert list(read(path).people) == [
        pb.Person(id="007", skills=["Turn", "Mill", "Set"], labels={"Name": "Ann"}),
        pb.Person(id="008", skills=["Turn", "Saw"], labels={"Name": "Ben"}),
    ]
    assert read(shop(tmp_path, People="Name,Skills\nAnn,Turn")).people[0] == pb.Person(id="Ann", skills=["Turn"])


@pytest.mark.parametrize(
    ("rows", "start", "end"),
    [
        ([["Person", "First day", "Last day"], ["Ann", date(2027, 3, 26), date(2027, 3, 28)]], (26,), (29,)),
        ("Person,From,To\nAnn,15.03.2027,15.03.2027", (15,), (16,)),
        ("Person,From,To\nAnn,15 Mar 2027 10:00,15 Mar 2027 12:30", (15, 10), (15, 12, 30)),
        ("Person,Date\nAnn,15.03.2027", (15,), (16,)),
        ("Person,Start,End,Date\nAnn,,,2027-03-15", (15,), (16,)),
    ],
)
def test_an_absence_includes_its_last_day(tmp_path, rows, start, end):
    (absence,) = read(shop(tmp_path, workbook, Absences=rows)).people[0].absences
    zone = ZoneInfo("Europe/Berlin")
    meant = [datetime(2027, 3, *each, tzinfo=zone) for each in (start, end)]
    assert [absence.start_at.ToDatetime(zone), absence.end_at.ToDatetime(zone)] == meant


def test_an_absence_with_no_end_and_a_likely_slip_are_pointed_out(tmp_path):
    said = notes(shop(tmp_path, Absences="Person,From\nAnn,2027-03-15", People="Person,Skills\nAnn,Turn\nBen,turn"))
    assert 'away until further notice: "Ann"' in said
    assert 'different skills: "turn" and "Turn"' in said


@pytest.mark.parametrize(
    ("sheets", "place", "text"),
    [
        ({"Skills": "Person,Skill\nAnne,Mill"}, "Skills!A2", 'Did you mean "Ann"?'),
        ({"Absences": "Person,Date,From\nAnn,2027-03-15,2027-03-16"}, "Absences!B2", "in place of Start and End"),
        ({"Absences": "Person,Date\nAnn,Monday"}, "Absences!B2", "Monday"),
        ({"Routing": ROUTING + "P,turn,M,10,2,Turn 0%"}, "Routing!F2", "needs nobody"),
    ],
)
def test_faults_name_their_cell(tmp_path, sheets, place, text):
    ((found, message),) = faults(shop(tmp_path, **sheets)).items()
    assert (found, text in message) == (place, True), message


@pytest.mark.parametrize(
    ("sheets", "place", "text"),
    [
        ({"Routing": ROUTING + "P,a,T,9,1\nP,b,T,9,1,Trun"}, "Routing!F3", 'nobody has the skill "Trun"'),
        ({"Work_centres": "Work centre,Skill,Setup skill\nT,Turn,Set"}, "'Work centres'!C2", 'the skill "Set"'),
        ({"Work_centres": "Work centre,Skill,Calendar\nT,Turn,Day"}, "'Work centres'!C2", 'no calendar "Day"'),
        ({"Absences": "Person,From,To\nAnn,2027-03-15,2027-03-12"}, "Absences!C2", "must end after it starts"),
        ({"Skills": "Person,Skill\nAnn,Weld"}, "Skills!B2", "no setup or run needs it"),
        ({"Holidays": "Date\n2027-03-26"}, "Holidays", "no effect"),
        (
            {
                "People": "Person,Skills,Calendar\nAnn,Turn,Day",
                "Shifts": "Calendar,Days,Start,End,Breaks\nDay,Mon-Fri,7:00,15:00,9:00-9:15; 16:00-16:30",
            },
            "Shifts!E2",
            "not within its shift",
        ),
    ],
)
def test_the_services_faults_are_shown_once_at_their_cell(tmp_path, sheets, place, text):
    centre = {
        "Routing": ROUTING + "P,a,T,9,1\nP,b,T,9,1",
        "Machines": "Machine,Work centre\nL1,T\nL2,T",
        "Work_centres": "Work centre,Skill\nT,Turn",
    }
    source = read_source(shop(tmp_path, **centre | sheets))
    (fault,) = merged_by_cause(map(source.restate, validate(source.problem, Limits())))
    assert (fault.field, text in fault.message) == (place, True), fault.message


def test_a_list_of_employees_does_not_stop_a_plant_that_needs_no_staff(tmp_path):
    path = folder(tmp_path, Employees="Surname,Wage\nAnn,20")
    assert not read(path).people
    assert "No column says which work needs people, so this was not used" in notes(path)


@pytest.mark.parametrize("name", ["plant.xlsx", "plant"])
def test_awkward_names_and_shares_survive(tmp_path, name):
    texts = (*TEXTS, "a 50%", "a 5,5%; b", "-", "Nobody", "a (", "a @", "a at", "a:")
    shares = (0, 1, 1 / 3, 0.07, 1e-7, 0.1 + 0.2)
    staff = [{"skill": text, "count": at % 3, "share": shares[at % 6]} for at, text in enumerate(texts)]
    halves = [{"skill": text, "share": 0.5} for text in texts]
    modes = [
        {"work_centre": text, "run_staff": [each], "unit_time": 1} for text, each in zip(texts, halves, strict=True)
    ]
    served = [{"person": text, "skill": text, "start": 1 / 3, "end": 1e21, "share": 0.1} for text in ("", *texts)]
    steps = [{"operation": "a", "machine": "M", "setup_end": 0, "staff": served}]
    original = problem(
        {
            "machines": [{"id": f"M{at}", "work_centre": text} for at, text in enumerate(texts)],
            "people": [{"id": text, "skills": [text], "absences": [{"end": 1}]} for text in texts],
            "products": [
                {"id": "P", "operations": [{"id": "a", "modes": [*modes, {"machine": "M0", "setup_staff": staff}]}]}
            ],
            "orders": [{"id": "A", "product": "P", "quantity": 1, "safety_time": 0}],
            "baseline": {"orders": [{"order": "A", "batches": [{"id": "A/1", "steps": steps}]}]},
        }
    )
    write_problem(tmp_path / name, original)
    assert read(tmp_path / name) == original


def test_people_whom_no_work_needs_survive(tmp_path):
    original = read(folder(tmp_path))
    original.people.add(id="Ann")
    write_problem(tmp_path / "plant", original)
    assert read(tmp_path / "plant") == original
