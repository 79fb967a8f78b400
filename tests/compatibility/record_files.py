"""Stores problems and plans in every form. Each NAME.binpb is what the other files of that NAME mean."""

import shutil
import sys
from datetime import time

from lotwise.v1 import Problem, Solution
from lotwise_client import Client, read_problem, read_replan, read_solution, write_problem, write_solution
from tests.compatibility import samples
from tests.compatibility.releases import ACTUALS_AT, read_example
from tests.compatibility.surface import ROOT
from tests.support import mornings
from tests.support.sheets import meaning

ACTUALS = (
    ("Saw", "A/1", {"Actual start": time(6, 5), "Actual end": time(6, 35), "Actual quantity": 9}),
    ("Saw", "A/2", {"Actual state": "done"}),
    ("Lathe", "A/2", {"Actual start": time(7, 40), "Actual machine": "Spare", "Time left (min)": 20}),
    ("Lathe", "A/3", {"Actual start": time(8, 35), "Parts done": 1}),
)
EXPORT = {
    "export/AUFK.csv": "AUFNR;MATNR;GAMNG;GLTRP;KUNNR;Release\n1001;Welle;1.200;15.03.2027;Müller;frei\n",
    "export/PLPO.csv": "MATNR;VORNR;ARBPL;VGW02\nWelle;10;Säge;0,5\nWelle;20;Drehbank;2,25\n",
    "export/MARD.csv": "MATNR;LGORT;LABST\nWelle;0001;12\nWelle;0002;30\n",
    "mapping.toml": """[Settings]
Start = "2027-03-01 06:00"
"Time zone" = "Europe/Berlin"

[Orders]
sheet = "AUFK"
Order = "AUFNR"
Product = "MATNR"
Quantity = "GAMNG"
Due = "GLTRP"
"Label: Customer" = "KUNNR"
ignore = ["Release"]

[Routing]
sheet = "PLPO"
Product = "MATNR"
Operation = "VORNR"
Machine = "ARBPL"
"Unit time (min)" = "VGW02"

[Stock]
query = 'SELECT MATNR AS Item, sum(LABST) AS "On hand" FROM MARD GROUP BY MATNR'
""",
}


def record(folder):
    """Gives a replan, for the jobs."""
    with Client() as client:
        replan = _store_plans(folder, client)
        _store_promises(folder, client, replan.baseline)
    _store_solution(folder / "solutions/every-field", Problem(), samples.filled(Solution()), ".json")
    _require_every_column(folder)
    _store_actuals(folder / "actuals")
    _store_export(folder / "mapped")
    _store_examples(folder / "examples")
    return replan


def _store_plans(folder, client):
    plant = samples.plant(samples.as_date)
    plan = client.solve(plant, time_limit=3)
    replan = samples.replan(samples.as_date, plan)
    new_plan = client.solve(replan, time_limit=3, timestamps=True)
    assert plan.orders and new_plan.changes, new_plan
    in_numbers = samples.replan(samples.as_number, plan)
    for name, problem in {"plant": plant, "replan": replan, "replan-in-numbers": in_numbers}.items():
        _store_problem(folder / "problems" / name, meaning(problem))
    _store_solution(folder / "solutions/plant", plant, plan, ".json", ".xlsx", "")
    _store_solution(folder / "solutions/replan", replan, new_plan, ".json", ".xlsx")
    return replan


def _store_promises(folder, client, plan):
    """The promised line is a demand in the sample plant, and an order in one with no materials."""
    later = samples.later(plan)
    later.baseline.CopyFrom(client.solve(later, repair_only=True))
    later.ClearField("progress")
    without_materials, followed = mornings.planned()
    without_materials.baseline.CopyFrom(followed)
    for name, problem, item in (("promised-demand", later, "pin"), ("promised-order", without_materials, "P")):
        promised = client.promise(problem, item, 3).solution
        _store_problem(folder / "problems" / name, meaning(problem))
        _store_solution(folder / "solutions" / name, problem, promised, ".json", ".xlsx")


def _require_every_column(folder):
    """Together, the plans' workbooks must hold each field that a workbook can."""
    stored = set().union(*(samples.fields_set(read_solution(path)) for path in folder.glob("solutions/*.xlsx")))
    readable = samples.fields_set(meaning(Problem(baseline=samples.filled(Solution()))).baseline)
    if missing := sorted(name for name in readable - stored if name.startswith("lotwise.")):
        sys.exit(f"Nothing was written, since no stored workbook has {', '.join(missing)}. Extend samples.py.")


def _store(stem, message):
    stem.parent.mkdir(exist_ok=True)
    stem.with_suffix(".binpb").write_bytes(message.SerializeToString(deterministic=True))


def _store_problem(stem, problem):
    _store(stem, problem)
    for suffix in (".json", ".xlsx", ""):
        write_problem(stem.with_suffix(suffix), problem)


def _store_solution(stem, problem, solution, *suffixes):
    _store(stem, solution)
    for suffix in suffixes:
        write_solution(stem.with_suffix(suffix), problem, solution)


def _store_actuals(folder):
    folder.mkdir()
    plant, plan = mornings.planned()
    write_problem(folder / "plant.json", plant)
    write_solution(folder / "plan.xlsx", plant, plan)
    mornings.fill_in(folder / "plan.xlsx", *ACTUALS)
    _store(folder / "replan", read_replan(folder / "plant.json", folder / "plan.xlsx", now=ACTUALS_AT))


def _store_export(folder):
    (folder / "export").mkdir(parents=True)
    for name, text in EXPORT.items():
        (folder / name).write_text(text, "utf-8", newline="\n")
    _store(folder / "export", read_problem(folder / "export", mapping=folder / "mapping.toml"))


def _store_examples(folder):
    """These have the sheets that lotwise reads but never writes, such as Confirmations, Work centres and Stock."""
    for name in ("machine-shop", "work-centres"):
        _store(folder / name, read_example(shutil.copytree(ROOT / "examples" / name, folder / name)))
