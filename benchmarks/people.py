"""Plants with named people: `python -m benchmarks.people machine-shop|machine-shop-margin|crew-N > problem.json`."""

import argparse
import csv
import json
import random
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from benchmarks import plants
from benchmarks.plants import DAY, Fields

EXPORT = Path(__file__).parents[1] / "examples/machine-shop/export"
NETTED = Path(__file__).parent / "machine-shop/problem.json"
WEEKDAYS = [f"WEEKDAY_{day}" for day in ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY")]
THREE_SHIFTS = {
    "early": ("06:00", "14:00", "10:00"),
    "late": ("14:00", "22:00", "18:00"),
    "night": ("22:00", "06:00", "02:00"),
}


def machine_shop(safety_time: float = 0) -> Fields:
    """The machine shop with the centres, shifts and people of its export, and the orders of its netted problem."""
    problem = json.loads(NETTED.read_text(encoding="utf-8"))
    centres = {row["Work Centre"]: row for row in _table("WorkCentres")}
    machines = {machine["id"]: machine for machine in problem["machines"] if machine["id"] != "ABSENT"}
    for row in _table("Machines"):
        machine, centre = machines[row["Machine No"]], centres[row["Work Centre"]]
        machine.pop("changeovers", None)
        machine.update(work_centre=row["Work Centre"], downtimes=[])
        if row["Work Centre"] != "HT":
            machine["speed"] = float(row["Speed Factor"]) * float(centre["Efficiency %"]) / 100
    for row in _table("Maintenance"):
        machines[row["Machine No"]]["downtimes"].append({"start_at": _local(row["From"]), "end_at": _local(row["To"])})
    products = [product for product in problem["products"] if not product["id"].startswith("ABSENCE")]
    operations = {(product["id"], each["id"]): each for product in products for each in product["operations"]}
    skills = {row["Skill"] for row in _table("Skills")}
    for row in _table("Routings"):
        if row["Work Centre"] != "PLATE":
            operations[row["Item No"], row["Op No"]].update(_operation(row, centres[row["Work Centre"]], skills))
    outside = [calendar for calendar in problem["calendars"] if calendar["id"] in ("PLATER", "TRUCK")]
    return problem | {
        "machines": list(machines.values()),
        "products": products,
        "orders": [order for order in problem["orders"] if not order["product"].startswith("ABSENCE")],
        "resources": [{"id": row["Tool"], "capacity": int(row["Qty"])} for row in _table("Tools")],
        "calendars": _calendars() + [{"id": calendar["id"], "shifts": calendar["shifts"]} for calendar in outside],
        "holidays": [row["Date"] for row in _table("Holidays")],
        "people": list(map(_person, _table("Employees"))),
        "safety_time": safety_time,
    }


def _table(name: str) -> list[dict[str, str]]:
    with (EXPORT / f"{name}.csv").open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def _local(text: str) -> str:
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Berlin")).isoformat()


def _operation(row: dict[str, str], centre: dict[str, str], skills: set[str]) -> Fields:
    name = row["Work Centre"]
    mode: Fields = {"unit_time": float(row["Run (min/pc)"]), "batch_time": float(row["Fixed Time (min)"] or 0)}
    if setup_time := float(row["Setup (min)"]):
        mode.update(setup_time=setup_time, setup_staff=[{"skill": f"{name}-SET" if f"{name}-SET" in skills else name}])
    if share := float(centre["Operator Attendance %"]) / 100:
        mode["run_staff"] = [{"skill": name, "share": share}]
    if row["Tool"]:
        mode["setup_needs"] = mode["run_needs"] = [{"resource": row["Tool"]}]
    if name == "TURN":
        mode["minor_setup_time"] = 15
    mode["uninterruptible"] = name == "HT"
    places = [{"machine": machine} for machine in row["Only Machines"].split(";") if machine] or [{"work_centre": name}]
    return {"family": row["Setup Family"], "modes": [place | mode for place in places]}


def _calendars() -> list[Fields]:
    shifts: dict[str, list[Fields]] = {}
    for row in _table("Shifts"):
        if row["Days"] == "Mon-Fri":
            breaks = [{"start": each[:5], "end": each[6:]} for each in row["Breaks"].split(";")]
            shift = {"days": WEEKDAYS, "start": row["From"], "end": row["To"], "breaks": breaks}
            shifts.setdefault(row["Shift Model"], []).append(shift)
    return [{"id": name, "shifts": own} for name, own in shifts.items()]


def _person(row: dict[str, str]) -> Fields:
    number = row["Emp No"]
    absences = [
        {
            "start_at": _local(each["First Day"]),
            "end_at": _local(str(date.fromisoformat(each["Last Day"]) + timedelta(1))),
        }
        for each in _table("Absences")
        if each["Emp No"] == number
    ]
    skills = [each["Skill"] for each in _table("Skills") if each["Emp No"] == number]
    return {"id": number, "skills": skills, "calendar": row["Shift Model"], "absences": absences}


def named_crew(orders: int, seed: int = 1, people: int = 200) -> Fields:
    """The plant `crew-N` on three shifts, with named people in place of its pools.

    Each centre has a skill to run it and one to set it up. A run takes half a person, one or two.
    """
    problem, rng = plants.make(orders, seed, "crew"), random.Random(f"people-{orders}-{seed}")
    centre_of = {machine["id"]: machine["id"].split("M")[0] for machine in problem["machines"] if "calendar" in machine}
    centres = sorted(set(centre_of.values()))
    attendance = {centre: rng.choice(({"share": 0.5}, {"share": 0.5}, {}, {"count": 2})) for centre in centres}
    for product in problem["products"]:
        for mode in (mode for operation in product["operations"] for mode in operation["modes"]):
            if centre := centre_of.get(mode["machine"]):
                del mode["setup_needs"], mode["run_needs"]
                mode.update(
                    setup_staff=[{"skill": f"{centre} setter"}], run_staff=[{"skill": centre} | attendance[centre]]
                )
    shifts = {
        name: {"days": WEEKDAYS, "start": start, "end": end, "breaks": [{"start": pause, "end": f"{pause[:3]}30"}]}
        for name, (start, end, pause) in THREE_SHIFTS.items()
    }
    for machine in problem["machines"]:
        if "calendar" in machine:
            machine["calendar"] = "three shifts"
    for order in problem["orders"]:
        if "due" in order:
            order["due"] = DAY * round(order["due"] / DAY * 2 / 3)  # as tight as it was on two shifts
    last_day = max(order.get("due", 0) for order in problem["orders"]) // DAY
    del problem["resources"]
    return problem | {
        "name": f"named-crew-{orders}-{seed}",
        "holidays": problem["calendars"][0]["holidays"],
        "calendars": [{"id": "three shifts", "shifts": list(shifts.values())}]
        + [{"id": name, "shifts": [shift]} for name, shift in shifts.items()],
        "people": [_worker(number, centres, last_day, rng) for number in range(people)],
    }


def _worker(number: int, centres: list[str], last_day: int, rng: random.Random) -> Fields:
    """Each shift's people go round the centres. The first at each can set it up, and a third of them are away once."""
    turn, shift = divmod(number, len(THREE_SHIFTS))
    home = centres[turn % len(centres)]
    skills = {home, *rng.sample(centres, rng.randint(0, 2))}
    if turn < len(centres) or rng.random() < 0.2:
        skills.add(f"{home} setter")
    first, days = rng.randint(0, last_day), rng.choice((1, 2, 7, 14))
    absences = [{"start": first * DAY, "end": (first + days) * DAY}] if rng.random() < 1 / 3 else []
    return {"id": f"E{number}", "skills": sorted(skills), "calendar": list(THREE_SHIFTS)[shift], "absences": absences}


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes a plant with named people to standard output, as JSON.")
    parser.add_argument("name", help="machine-shop, machine-shop-margin (of one day), or crew- and a number of orders")
    name = parser.parse_args().name
    if name.startswith("crew-") and name[5:].isdecimal():
        problem = named_crew(int(name[5:]))
    elif name in ("machine-shop", "machine-shop-margin"):
        problem = machine_shop(DAY if name.endswith("margin") else 0)
    else:
        parser.error(f"there is no plant {name!r}")
    print(json.dumps(problem, separators=(",", ":")))


if __name__ == "__main__":
    main()
