"""The sheets of a problem that say who can work where: work centres, people, their skills and their absences."""

from lotwise_client.sheets.layout.schema import Column as C
from lotwise_client.sheets.layout.schema import Level, Sheet, instant, labels
from lotwise_client.sheets.values import kinds as k

CALENDAR_NAMES = "Shift pattern, Shift model"
CENTRE_NAMES = "Work center, Work ctr, Machine group"
CENTRES_NAMES = "Work centers, Work centre, Work center, Machine groups"

# fmt: off
CENTRE = C("Work centre", "", k.ID, "As named in Machines, and in Routing's column Machine.",
           f"{CENTRE_NAMES}, Centre, Center, Id, Arbeitsplatz", required=True)
CENTRE_CALENDAR = C("Calendar", "", k.ID, "The working week of those of its machines that name none.", CALENDAR_NAMES)
EFFICIENCY = C("Efficiency", "", k.PERCENTAGE, "Unit times on its machines are divided by it. Empty: 100%.")
SKILL = C("Skill", "", k.ID, "Each run and setup needs one person who has it, unless Routing names the staff. "
          "Empty: nobody or, with an Attendance, the skill that is named like the centre.", "Run skill, Operator skill")
ATTENDANCE = C("Attendance", "", k.PERCENTAGE,
               "The share of that person's attention that a run takes. 0: it runs alone. Empty: 100%.",
               "Operator attendance")
SETUP_SKILL = C("Setup skill", "", k.ID, "The skill for a setup, which takes a whole person. Empty: Skill.",
                "Setter skill")
LEAD_TIME = C("Lead time", "", k.WORKING_DAYS,
              "For outside work: each batch is away so long, and there is no limit on capacity. It needs no machine.")
WORK_CENTRES = Sheet("Work centres", "Groups of like machines, and what their machines have in common.", (
    Level("", (CENTRE, CENTRE_CALENDAR, EFFICIENCY, SKILL, ATTENDANCE, SETUP_SKILL, LEAD_TIME)),
), CENTRES_NAMES, written=False)

_PERSON = (
    "Employee, Employee no, Employee id, Emp no, Emp id, Person id, Personnel no, Staff no, Operator, Worker, Name, "
    "Id, Mitarbeiter"
)
PEOPLE = Sheet("People", "One row for each person who sets up or tends machines.", (Level("people", (
    C("Person", "id", k.ID, "Their number or name.", _PERSON, required=True),
    C("Name", "", k.TEXT, "Their name, where Person is a number. It becomes the label Name.", label="Name"),
    C("Skills", "skills", k.SKILLS, "What they can do, unless the sheet Skills says so.", "Skill, Qualifications"),
    C("Calendar", "calendar", k.ID, "Their working week, as named in Shifts. Empty: always on duty.",
      f"{CALENDAR_NAMES}, Shift"),
    labels("person"),
)),), "Person, Persons, Employees, Staff, Personnel, Operators, Workers, Mitarbeiter")

_KNOWN_PERSON = Level("people", (C("Person", "id", k.ID, "As named in People.", _PERSON, required=True),))
SKILLS = Sheet("Skills", "One row for each person and skill, beside or in place of the lists in People.", (
    _KNOWN_PERSON,
    Level("skills", (C("Skill", "skills", k.ID, "One thing that they can do.", "Qualification", required=True),)),
), "Skill, Qualifications", written=False)

ABSENT_FROM = instant("Start", "start", k.MOMENT, "When it begins. Empty: at the start.",
                      "From, First day, Start date, From date, Start time, Von")
ABSENT_UNTIL = instant("End", "end", k.END_MOMENT, "Its last day, or when they are back. Empty: until further notice.",
                       "To, Until, Last day, End date, To date, End time, Bis")
ABSENT_ON = C("Date", "", k.DAY, "In place of Start and End: one whole day.", "Day")
ABSENCES = Sheet("Absences", "The times at which a person is away, whatever their shifts.", (
    _KNOWN_PERSON, Level("absences", (*ABSENT_FROM, *ABSENT_UNTIL, ABSENT_ON)),
), "Absence, Leave, Time off, Abwesenheiten")
# fmt: on

STAFF_SHEETS = (PEOPLE, SKILLS, ABSENCES)
