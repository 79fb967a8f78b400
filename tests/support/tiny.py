"""Seeded tiny problems, in protobuf's JSON form, with random mixes of the rules. Some are infeasible.

At scale 1 a schedule has at most five steps and all times are a few units, so that brute force can list them all.
"""

import random

RULES = (
    "sizing", "modes", "transports", "setups", "changeovers", "downtimes", "shifts", "loads", "blocking", "waits",
    "unlimited", "resources", "inspection", "components", "shipments", "deadlines",
)  # fmt: skip
OBJECTIVES = ("OBJECTIVE_TOTAL_COST", "OBJECTIVE_TOTAL_COST", "OBJECTIVE_ACTUAL_FLOW_TIME", "OBJECTIVE_MAKESPAN")
WEEK = [f"WEEKDAY_{day}" for day in ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")]
FAMILIES = ("red", "blue")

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


class Draw:
    def __init__(self, seed, rules, scale):
        if unknown := set(rules) - set(RULES):
            raise ValueError(f"unknown rules: {sorted(unknown)}")
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.between = self.random.randint
        self.scale = scale
        self.rules = {rule for rule in RULES if rule in rules and self.chance(4 / len(rules))}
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
            shifts = [{"days": WEEK, "start": f"{start:02}:00", "end": f"{end:02}:00"} for start, end in hours]
            problem["calendars"] = [{"id": "shifts", "shifts": shifts}]
            problem.update(time_unit="TIME_UNIT_HOUR", start="2027-03-01T00:00:00Z")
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
