"""The problems and solutions that a release stores. Together they set every field."""

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from tests.support.cases import problem

SETTER, FORKLIFT = [{"resource": "setter", "count": 1}], [{"resource": "forklift"}]
WEEK = [f"WEEKDAY_{day}DAY" for day in ("MON", "TUES", "WEDNES", "THURS", "FRI", "SATUR", "SUN")]
SAMPLING = {"sample_fraction": 0.25, "acceptance_number": 1, "defect_rate": 0.02, "unit_time": 0.5, "unit_cost": 0.1}
REWORK = {"rework_time": 2, "rework_cost": 3, "escape_cost": 9}
TURNING = {"unit_time": 3, "batch_time": 2, "setup_time": 20, "setup_cost": 15, "unit_cost": 0.4}


def plant(instant):
    """Every rule at once. `instant(name, minutes)` gives the field `name` or `name_at`."""
    lathe = {
        "id": "Drehbank Ø40",
        "cost_rate": 60,
        "speed": 1.25,
        "initial_family": "brass",
        "changeovers": [{"from_family": "brass", "to_family": "steel", "time": 30, "cost": 12}],
        "calendar": "two shifts",
        "downtimes": [instant("start", 600) | instant("end", 660)],
        "labels": {"hall": "007"},
    }
    turn = {
        "id": "turn",
        "family": "steel",
        "min_wait": 5,
        "max_wait": 2000,
        "modes": [TURNING | {"machine": lathe["id"], "setup_needs": SETTER}, {"machine": "outside", "batch_time": 240}],
        "inspection": SAMPLING | REWORK,
        "labels": {"tool": "T-12"},
    }
    turn["modes"][0] |= {"setup_staff": [{"skill": "set"}], "run_staff": [{"skill": "turn", "count": 2, "share": 0.5}]}
    harden = {"machine": "oven", "batch_time": 45, "uninterruptible": True, "run_needs": SETTER}
    press = {"work_centre": "presses", "unit_time": 1, "setup_time": 5}
    drill = {"machine": lathe["id"], "unit_time": 1, "setup_time": 9, "minor_setup_time": 3, "minor_setup_cost": 2}
    drill["run_staff"] = [{"skill": "turn", "share": 0.5}]  # it has no other mode, so every plan names people
    shaft = {
        "id": "shaft",
        "operations": [turn, {"id": "harden", "modes": [harden]}],
        "holding": {"raw": 0.01, "wip": 0.05, "finished": 0.08, "exclude_last_unit_time": True},
        "pallet_cost": 4,
        "unit_space": 1.5,
        "batching": {"min_size": 2, "max_size": 10, "max_count": 2, "multiple_of": 2, "equal_sizes": True},
        "labels": {"drawing": "=D-1"},
    }
    pin = {
        "id": "pin",
        "operations": [{"id": "press", "modes": [press]}],
    }
    bush = {
        "id": "bush",
        "operations": [{"id": "drill", "family": "steel", "scrap_rate": 0.1, "modes": [drill]}],
        "inputs": [{"item": "bar", "quantity": 0.25}],
    } | {"on_hand": 2, "min_lot": 8, "lot_multiple": 4, "lot_period": 600}
    bar = {"id": "bar", "unit": "m", "on_hand": 0.5, "lead_time": 400, "labels": {"supplier": "Süd"}}
    sale = {"id": "SO-1", "item": "bush", "quantity": 14, "weight": 2, "late_cost_rate": 20, "safety_time": 15}
    sale["labels"] = {"customer": "Ost"}
    fields = {
        "name": "Every rule, 2027",
        "currency": "EUR",
        "time_unit": "TIME_UNIT_MINUTE",
        "rate_unit": "TIME_UNIT_HOUR",
        "start": "2027-03-01T05:00:00Z",
        "time_zone": "Europe/Berlin",
        "objective": "OBJECTIVE_TOTAL_COST",
        "shop_cost_rate": 10,
        "calendars": [
            {
                "id": "two shifts",
                "shifts": [
                    {"days": WEEK, "start": "06:00", "end": "22:00", "breaks": [{"start": "12:00", "end": "12:30"}]}
                ],
                "extra_shifts": [{"date": "2027-03-26", "start": "06:00", "end": "10:00"}],
                "holidays": ["2027-03-26"],
            }
        ],
        "resources": [{"id": "setter", "capacity": 2}, {"id": "forklift", "capacity": 1}],
        "machines": [
            lathe,
            {"id": "oven", "max_load": 30, "shared_loads": True},
            {
                "id": "press",
                "work_centre": "presses",
                "blocking": True,
                "setup_every_batch": True,
                "setup_needs_batch": True,
            },
            {"id": "outside", "unlimited": True},
        ],
        "transports": [{"from_machine": "*", "to_machine": "oven", "time": 4, "cost": 1.5, "needs": FORKLIFT}],
        "products": [shaft, pin, bush],
        "materials": [bar | {"receipts": [{"id": "0045", "quantity": 1.5} | instant("time", 200)]}],
        "demands": [sale | instant("due", 1500)],
        "holidays": ["2027-03-29"],
        "safety_time": 30,
        "people": [
            {"id": "007", "skills": ["set", "turn"], "calendar": "two shifts", "labels": {"team": "A"}},
            {"id": "008", "skills": ["turn"], "absences": [instant("start", 700) | instant("end", 760)]},
        ],
        "orders": _orders(instant),
    }
    return problem(fields)


def _orders(instant):
    pins = {"product": "pin", "quantity": 12, "batching": {"sizes": [8, 4], "keep_together": True, "one_machine": True}}
    shafts = {"product": "shaft", "quantity": 12, "shipment": "lorry 1"} | instant("due", 900)
    return [
        pins | {"id": "P-1"},
        pins | {"id": "P-2", "ship_each_batch": True, "late_cost_rate": 30, "safety_time": 10} | instant("due", 300),
        shafts | {"id": "S-1", "weight": 2, "after": [{"order": "P-1"}], "labels": {"customer": 'Müller, "Nord"'}},
        shafts | {"id": "S-2"} | instant("release", 30) | instant("deadline", 5000),
        {"id": "W-1", "product": "bush", "quantity": 4, "min_quantity": 2, "to_stock": True, "issued": True},
    ]


def replan(instant, baseline):
    """The plant at 07:00, with every kind of report and pin."""
    original = plant(instant)
    done = {"batch": "R/1", "size": 4, "state": "PROGRESS_STATE_DONE", "operation": "press", "machine": "press"}
    running = {"size": 4, "state": "PROGRESS_STATE_RUNNING", "operation": "turn", "machine": "outside"}
    pin = {"batch": "T/3", "size": 4, "operation": "turn", "machine": "outside"} | instant("start", 120)
    reports = [running | {"batch": "T/1", "parts_done": 1}, running | {"batch": "T/2", "time_left": 25}]
    times = instant("setup_start", 1) | instant("start", 6) | instant("end", 10)
    orders = [
        {"id": "R", "product": "pin", "quantity": 4, "progress": [done | times]},
        {
            "id": "T",
            "product": "shaft",
            "quantity": 12,
            "batching": {"max_count": 3},
            "progress": reports,
            "pins": [pin],
        },
    ]
    on_planned = {
        "progress": [{"batch": "PL-bush-1/1", "operation": "drill", "state": "PROGRESS_STATE_WAITING"}],
        "pins": [{"batch": "PL-bush-1/1", "operation": "drill", "machine": "Drehbank Ø40"}],
    }
    exclusive = {  # each of one set excludes one of the other
        as_date: {"stability": "STABILITY_MEDIUM", "finished_in_stock": True},
        as_number: {"change_penalty": 5, "stock_not_booked": True},
    }
    settings = exclusive[instant] | instant("now", 60) | instant("frozen_until", 90)
    original.MergeFrom(problem({"orders": orders} | on_planned | settings))
    original.baseline.CopyFrom(baseline)
    return original


def later(baseline):
    """The plant after its demand has been shipped, and an order cancelled. Nobody has booked the stock."""
    original = plant(as_date)
    del original.demands[0], original.orders[1]
    original.now, original.stock_not_booked = baseline.demands[0].ready + 1, True
    original.progress.add(batch="W-1/1", state="PROGRESS_STATE_DONE", size=3)  # counted after its scrap
    original.baseline.CopyFrom(baseline)
    return original


def as_number(name, minutes):
    return {name: minutes}


def as_date(name, minutes):
    day, hour, minute = 1 + (300 + minutes) // 1440, (300 + minutes) % 1440 // 60, minutes % 60
    return {f"{name}_at": f"2027-03-{day:02}T{hour:02}:{minute:02}:00Z"}


def filled(message):
    """Gives every field a value of its own. That means nothing as a plan, but no real one has them all."""
    for field in message.DESCRIPTOR.fields:
        held = getattr(message, field.name)
        if field.message_type is None:
            value = _value_for(field)
            held.append(value) if field.is_repeated else setattr(message, field.name, value)
        elif field.message_type.GetOptions().map_entry:
            held["key"] = field.name
        elif field.message_type.name == "Timestamp":
            (held.add() if field.is_repeated else held).FromJsonString("2027-03-01T05:00:00.001Z")
        else:
            filled(held.add() if field.is_repeated else held)
    return message


def _value_for(field):
    if field.enum_type:
        return field.enum_type.values[-1].number
    by_type = {FieldDescriptor.TYPE_STRING: field.name, FieldDescriptor.TYPE_BOOL: True}
    return by_type.get(field.type, field.number + 0.5 if field.type == FieldDescriptor.TYPE_DOUBLE else field.number)


def fields_set(message):
    found = set()
    for field, value in message.ListFields():
        found.add(field.full_name)
        for item in value if field.is_repeated else [value]:
            found |= fields_set(item) if isinstance(item, Message) else set()
    return found


def fields_declared(file):
    return {field.full_name for message in file.message_types_by_name.values() for field in message.fields}
