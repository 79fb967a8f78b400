"""Seeded tiny problems, in protobuf's JSON form, with random mixes of the rules. Some are infeasible.

At scale 1 a schedule has at most five steps and all times are a few units, so that brute force can list them all.
`tiny_materials.py` adds scrap and materials to them.
"""

import random

RULES = (
    "sizing", "modes", "transports", "setups", "changeovers", "downtimes", "shifts", "loads", "blocking", "waits",
    "unlimited", "resources", "inspection", "components", "shipments", "deadlines",
)  # fmt: skip
# The rules of format 1.1, which are drawn only if asked for. They leave the draws of the older rules alone.
PEOPLE_RULES = ("centres", "minor_setups", "one_machine", "breaks", "staff", "absences", "shares", "margins")
ALL_RULES = RULES + PEOPLE_RULES
IMPLIED = {"breaks": "shifts", "absences": "staff", "shares": "staff", "one_machine": "modes"}
OBJECTIVES = ("OBJECTIVE_TOTAL_COST", "OBJECTIVE_TOTAL_COST", "OBJECTIVE_ACTUAL_FLOW_TIME", "OBJECTIVE_MAKESPAN")
WEEK = [f"WEEKDAY_{day}" for day in ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")]
FAMILIES = ("red", "blue")
SKILLS = ("set", "tend", "lift")

# For each order: the operations on its route, and the most batches that it may have.
SHAPES = (
    [(1, 3)], [(2, 2)], [(2, 2)], [(1, 2), (1, 1)], [(1, 2), (1, 2)], [(2, 1), (2, 1)], [(2, 1), (1, 2)],
    [(1, 1), (1, 1), (1, 1)], [(2, 1), (1, 1), (1, 1)], [(3, 1), (1, 1)], [(2, 2), (1, 1)],
)  # fmt: skip


def tiny_problem(seed, rules=RULES, scale=1):
    """Draws a problem that uses about four of `rules`, or all of them if there are no more than that.

    Orders, machines, quantities and dates grow in proportion to `scale`.
    """
    return Draw(seed, rules, scale).problem()


def people_rules(seed):
    """Two of the rules of format 1.1, with setups and one other older rule: as few as `tiny_problem` uses all of."""
    draw = random.Random(f"rules {seed}")
    return [*draw.sample(PEOPLE_RULES, 2), "setups", draw.choice(RULES)]


class Draw:
    def __init__(self, seed, rules, scale):
        if unknown := set(rules) - set(ALL_RULES):
            raise ValueError(f"unknown rules: {sorted(unknown)}")
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.between = self.random.randint
        self.scale = scale
        self.rules = {rule for rule in ALL_RULES if rule in rules and self.chance(4 / len(rules))}
        self.rules |= {IMPLIED[rule] for rule in self.rules & set(IMPLIED)}
        self.objective = self.pick(OBJECTIVES)
        self.machines = [f"m{n}" for n in range(self.pick((1, 2, 2)) + scale - 1)]

    def chance(self, probability):
        return self.random.random() < probability

    def uses(self, rule, probability=0.6):
        return rule in self.rules and self.chance(probability)

    def money(self):
        return self.pick((0, 0, 0.5, 1, 2, 3.25))

    def needs(self):
        return [{"resource": "crew", "count": self.pick((1, 1, 2))}] if self.uses("resources", 0.5) else []

    def shape(self):
        return [order for _ in range(self.scale) for order in self.pick(SHAPES)]

    def problem(self):
        shape = self.shape()
        problem = {
            "objective": self.objective,
            "time_unit": "TIME_UNIT_SECOND",  # so that inspections do not refine the grid
            "shop_cost_rate": self.pick((0, 0, 0, 1.5)),
            "machines": [self.machine(name) for name in self.machines],
            "transports": self.transports(),
            "products": [self.product(f"p{n}", operations) for n, (operations, _) in enumerate(shape)],
            "orders": [self.order(n, batches + self.scale - 1) for n, (_, batches) in enumerate(shape)],
        }
        self.link(problem["orders"])
        if "resources" in self.rules:
            problem["resources"] = [{"id": "crew", "capacity": self.pick((1, 2, 2, 2, 3))}]
        if "shifts" in self.rules:
            opens = self.between(0, 2)
            closes = opens + self.between(2, 4)
            hours = ((opens, closes), (closes + self.between(1, 2), 22))
            shifts = [{"days": WEEK} | _hours(start, end) for start, end in hours]
            problem["calendars"] = [{"id": "shifts", "shifts": shifts}]
            problem.update(time_unit="TIME_UNIT_HOUR", start="2027-03-01T00:00:00Z")
        for rule in PEOPLE_RULES:
            if rule in self.rules:
                getattr(self, f"add_{rule}")(problem)
        return problem

    def machine(self, name):
        machine = {"id": name, "cost_rate": self.pick((0, 0, 0.5, 1))}
        if "setups" in self.rules:
            machine.update(setup_every_batch=self.chance(0.35), setup_needs_batch=self.chance(0.35))
            machine["initial_family"] = self.pick(("", "", *FAMILIES))
        if self.uses("sizing", 0.3) or self.uses("loads"):
            machine["max_load"] = self.pick((2, 3, 4.5)) * self.scale
        if self.uses("shifts", 0.8):
            machine["calendar"] = "shifts"
        if self.uses("downtimes", 0.8):
            start = self.between(0, 4 * self.scale)
            machine["downtimes"] = [{"start": start, "end": start + self.between(1, 2)}]
            if self.chance(0.1):
                machine["downtimes"] = [{"start": start + 4 * self.scale}]
        if self.uses("unlimited", 0.5):
            return machine | {"unlimited": True}
        if self.uses("changeovers", 0.8):
            pairs = [(a, b) for a in (*FAMILIES, "*") for b in (*FAMILIES, "*") if self.chance(0.35)]
            machine["changeovers"] = [
                {"from_family": a, "to_family": b, "time": self.between(0, 2), "cost": self.money()} for a, b in pairs
            ]
        return machine | {"shared_loads": self.uses("loads", 0.8), "blocking": self.uses("blocking", 0.8)}

    def transports(self):
        places = ("", "*", *self.machines)
        pairs = [(a, b) for a in places for b in places if (a != b or a == "*") and self.uses("transports", 0.3)]
        return [
            {"from_machine": a, "to_machine": b, "time": self.pick((0, 1, 1)), "cost": self.money()}
            | {"needs": self.needs()}
            for a, b in pairs
        ]

    def product(self, name, operations):
        holding = {"raw": self.pick((0, 0, 0.25, 2)), "wip": self.money(), "finished": self.money()}
        return {
            "id": name,
            "operations": [self.operation(f"op{n}") for n in range(operations)],
            "holding": holding | {"exclude_last_unit_time": self.chance(0.25)},
            "pallet_cost": self.money(),
            "unit_space": self.pick((1, 1, 1.5)),
        }

    def operation(self, name):
        count = min(len(self.machines), 2 if self.uses("modes") else 1)
        operation = {"id": name, "modes": [self.mode(machine) for machine in self.random.sample(self.machines, count)]}
        if self.rules & {"setups", "changeovers", "loads"} and self.chance(0.9):
            operation["family"] = FAMILIES[0] if self.uses("loads") else self.pick(FAMILIES)
        if self.uses("waits", 0.4):
            operation["min_wait"] = self.between(1, 2)
        if self.uses("waits", 0.5):
            operation["max_wait"] = operation.get("min_wait", 0) + self.between(0, 1)
        if self.uses("inspection"):
            operation["inspection"] = {
                "sample_fraction": self.pick((0.3, 0.5, 1)),
                "acceptance_number": self.pick((0, 0, 1)),
                "defect_rate": self.pick((0.1, 0.3)),
                "unit_time": 0 if "shifts" in self.rules else self.pick((0, 0.4)),
                "unit_cost": self.money(),
                "rework_cost": self.money(),
                "escape_cost": 10 * self.money(),
            }
        return operation

    def mode(self, machine):
        unit_time, batch_time = self.pick(((1, 0), (1, 0), (1, 0), (0, 1), (0, 2), (1, 1)))
        mode = {"machine": machine, "unit_time": unit_time, "batch_time": batch_time, "unit_cost": self.money()}
        if self.uses("setups", 0.8) or self.uses("changeovers") or self.uses("resources", 0.3):
            mode.update(setup_time=self.pick((0, 1, 1, 2)), setup_cost=self.money(), setup_needs=self.needs())
        pauses = self.uses("downtimes", 0.3) or self.uses("shifts", 0.3)
        return mode | {"run_needs": self.needs(), "uninterruptible": pauses}

    def order(self, number, most_batches):
        quantity = self.between(most_batches, most_batches + self.scale + self.uses("sizing"))
        order = {"id": f"o{number}", "product": f"p{number}", "quantity": quantity}
        order["release"] = self.pick((0, 0, 0, 1, 2)) * self.scale
        order["batching"] = self.batching(quantity, most_batches)
        if self.chance(0.65):
            order.update(due=self.between(2, 8 * self.scale), weight=self.pick((1, 1, 2, 0.3)))
            if self.objective == "OBJECTIVE_TOTAL_COST" and self.chance(0.4):
                order["late_cost_rate"] = 2 * self.money()
        if "shifts" in self.rules or self.uses("deadlines"):  # shifts go on for ever: brute force needs an end
            order["deadline"] = self.between(8 * self.scale, 12 * self.scale) + 2 * ("shifts" in self.rules)
        return order

    def batching(self, quantity, most_batches):
        batching = {"max_count": most_batches}
        if "sizing" not in self.rules:
            return batching
        if most_batches > 1 and self.chance(0.2):
            first = self.between(1, quantity - 1)
            batching["sizes"] = [first, quantity - first]
        elif most_batches > 1:
            limits = {"min_size": 2, "max_size": max(2, quantity - 1), "multiple_of": 2, "equal_sizes": True}
            batching.update({name: value for name, value in limits.items() if self.chance(0.3)})
        return batching | {"keep_together": self.chance(0.5)}

    def link(self, orders):
        """Makes some orders components of later ones, and ships some of the others together or batch by batch."""
        free = []
        for number, order in enumerate(orders):
            later = orders[number + 1 :]
            if later and self.uses("components"):
                for assembly in self.random.sample(later, min(len(later), self.pick((1, 1, 2)))):
                    assembly.setdefault("after", []).append({"order": order["id"]})
            elif self.uses("shipments", 0.35):
                order["ship_each_batch"] = True
            else:
                free.append(order)
        if len(free) > 1 and self.uses("shipments", 0.8):
            first, second = self.random.sample(free, 2)
            first["shipment"] = second["shipment"] = "truck"
            if "due" in first:
                second["due"] = first["due"]
            else:
                second.pop("due", None)
                second.pop("late_cost_rate", None)

    def add_centres(self, problem):
        """Puts machines in a centre that some modes name. A speed is at most 1, which keeps times on the grid."""
        for number, machine in enumerate(problem["machines"]):
            machine.update(work_centre="cell" if number < 2 or self.chance(0.5) else "", speed=self.pick((0, 1, 0.5)))
        for operation in _operations(problem):
            if self.chance(0.5):
                mode = self.pick(operation["modes"])
                del mode["machine"]
                mode["work_centre"] = "cell"

    def add_minor_setups(self, problem):
        for operation in _operations(problem):
            if self.chance(0.7):
                operation["family"] = FAMILIES[0]
            for mode in operation["modes"]:
                if self.chance(0.8) and not any(machine.get("shared_loads") for machine in _machines(problem, mode)):
                    mode.update(minor_setup_time=self.pick((0, 1, 1, 2)), minor_setup_cost=self.money())

    def add_one_machine(self, problem):
        for order in problem["orders"]:
            order["batching"]["one_machine"] = self.chance(0.8)

    def add_breaks(self, problem):
        """Adds a break, an extra shift, or a holiday on which only extra shifts are worked."""
        calendar = problem["calendars"][0]
        first, second = calendar["shifts"]
        if self.chance(0.7):
            start = int(second["start"][:2]) + self.between(1, 3)
            second["breaks"] = [_hours(start, start + 1)]
        if self.chance(0.3):
            closes = int(first["end"][:2])
            calendar["extra_shifts"] = [{"date": "2027-03-01"} | _hours(closes - self.between(0, 1), closes + 1)]
        elif self.chance(0.3):
            self.pick((problem, calendar))["holidays"] = ["2027-03-01"]
            calendar["extra_shifts"] = [{"date": "2027-03-01"} | _hours(self.between(0, 3), self.between(9, 23))]

    def add_staff(self, problem):
        """Adds a few people, who have shifts if machines do. Without "shares", each entry asks for one whole person."""
        skills = SKILLS[: self.pick((1, 2, 2, 3))]
        people = problem["people"] = [
            {"id": f"w{n}", "skills": self.random.sample(skills, self.between(1, len(skills)))}
            for n in range(self.pick((1, 2, 2, 3) if "shares" in self.rules else (1, 1, 2)) + self.scale - 1)
        ]
        if "shifts" in self.rules:
            change = self.between(2, 6)
            for name, hours in (("early", _hours(0, change + self.between(0, 2))), ("late", _hours(change, 23))):
                problem["calendars"].append({"id": name, "shifts": [{"days": WEEK} | hours]})
            for person in people:
                person["calendar"] = self.pick(("", "shifts", "early", "late", "late"))
        known = sorted({skill for person in people for skill in person["skills"]})
        for mode in _modes(problem):
            for field in ("setup_staff", "run_staff"):
                if self.chance(0.65):
                    count = min(len(known), self.pick((1, 1, 1, 2))) if len(people) > 1 else 1
                    mode[field] = [{"skill": skill} for skill in self.random.sample(known, count)]
            if "setup_staff" in mode and "setup_time" not in mode and self.chance(0.5):
                mode["setup_time"] = 1

    def add_absences(self, problem):
        for person in problem["people"]:
            if self.chance(0.7):
                start = self.between(0, 4 * self.scale)
                person["absences"] = [{"start": start, "end": start + self.between(1, 3)}]
                if self.chance(0.1):
                    person["absences"] = [{"start": start + 3 * self.scale}]
        for mode in _modes(problem):
            mode["uninterruptible"] = mode["uninterruptible"] or self.chance(0.2)

    def add_shares(self, problem):
        """Lets entries ask for part of a person's attention, and for two people where two have the skill."""
        shares = self.pick(((0.5,), (0.5, 1), (0.3, 0.5, 0.6, 1), (0.4, 0.6, 0.7)))
        for mode in _modes(problem):
            for entry in mode.get("setup_staff", []) + mode.get("run_staff", []):
                able = sum(entry["skill"] in person["skills"] for person in problem["people"])
                entry.update(share=self.pick(shares), count=min(able, self.pick((1, 1, 1, 2))))

    def add_margins(self, problem):
        problem["safety_time"] = self.pick((0, 1, 2, 3)) * self.scale
        for order in problem["orders"]:
            if "due" in order and self.chance(0.5 if problem["safety_time"] else 0.9):
                order["safety_time"] = self.between(0, 4 * self.scale)


def _hours(start, end):
    return {"start": f"{start:02}:00", "end": f"{end:02}:00"}


def _operations(problem):
    return [operation for product in problem["products"] for operation in product["operations"]]


def _modes(problem):
    return [mode for operation in _operations(problem) for mode in operation["modes"]]


def _machines(problem, mode):
    field, name = ("id", mode["machine"]) if "machine" in mode else ("work_centre", mode["work_centre"])
    return [machine for machine in problem["machines"] if machine.get(field) == name]
