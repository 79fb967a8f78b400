"""Seeded tiny problems and replans with scrap, bills of material, stock, receipts and demands.

Each is a problem of `tiny.py` whose orders have become work orders or planned ones, so it is about as small.
"""

import math
import random
from fractions import Fraction

from lotwise_models.compile import InvalidProblem, compile_problem
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.search import search_any
from lotwise_models.solution import build_solution
from tests.support.cases import problem
from tests.support.replans import EVENTS, Morning
from tests.support.tiny import PEOPLE_RULES, RULES, SHAPES, Draw

MATERIAL_RULES = ("scrap", "bills", "stock", "receipts", "demands")
SPLIT_SHAPES = ([(1, 2), (1, 2)], [(1, 2), (1, 2)], [(1, 1), (1, 2)], [(1, 3), (1, 1)], [(1, 1), (1, 3)], [(2, 2)])
DATE_FIELDS = ("due", "weight", "late_cost_rate", "safety_time")


def mixed_rules(seed):
    """Most of the rules of materials, and up to three others."""
    draw = random.Random(f"material rules {seed}")
    own = [rule for rule in MATERIAL_RULES if draw.random() < 0.7] or ["bills"]
    return own + draw.sample(RULES + PEOPLE_RULES, draw.randint(0, 3))


def tiny_materials(seed, rules=None, scale=1):
    """Draws a problem in protobuf's JSON form. Of the older rules it uses about four, as `tiny_problem` does."""
    rules = rules or mixed_rules(seed)
    fields = _Shop(seed, [rule for rule in rules if rule not in MATERIAL_RULES], scale).problem()
    return _Bills(fields, seed, rules, scale).problem()


def plan_by_cp_sat(given):
    compiled = compile_problem(given)
    context = SearchContext(compiled.instance, 60)
    search_any(context, 60, 1)
    return context.best and build_solution(compiled, context.best.schedule, context.best.verdict)


def disturbed_materials(given, plan, seed, events=EVENTS, step=1):
    return _MaterialMorning(given, plan, seed, step).draw(events)


def tiny_material_replan(seed, rules=None, scale=1, planner=plan_by_cp_sat):
    """A valid Problem, though perhaps an infeasible one. Its baseline is the planner's first plan."""
    for attempt in range(1000):
        given = problem(tiny_materials(seed + 100_000 * attempt, rules, scale))
        if plan := planner(given):
            replan = disturbed_materials(given, plan, seed + attempt, step=scale)
            try:
                compile_problem(replan)
            except InvalidProblem:  # pins or sizes that contradict each other
                continue
            return replan
    raise AssertionError("no replan was drawn")


def material_instance(seed, *, replan=False, rules=None, scale=1):
    """The first instance from the seed on that brute force can list: with shifts, every order needs a deadline."""
    for attempt in range(1000):
        drawn = (tiny_material_replan if replan else tiny_materials)(seed + 1_000_000 * attempt, rules, scale)
        given = drawn if replan else problem(drawn)
        instance = compile_problem(given).instance
        if not given.calendars or all(order.is_delivery or order.demand.deadline for order in instance.orders):
            return instance
    raise AssertionError("no instance was drawn")


class _Shop(Draw):
    def shape(self):
        return [order for _ in range(self.scale) for order in self.pick(self.pick((SHAPES, SPLIT_SHAPES)))]


class _Bills:
    def __init__(self, fields, seed, rules, scale):
        self.fields, self.rules, self.scale = fields, rules, scale
        self.random = random.Random(f"materials {seed}")
        self.pick, self.between = self.random.choice, self.random.randint
        self.started = {}  # by product that has been dealt with: about how many parts its orders start
        self.with_shifts = "calendars" in fields  # a planned order has no deadline, so none is drawn then

    def uses(self, rule, probability):
        return rule in self.rules and self.random.random() < probability

    def problem(self):
        fields = self.fields
        components = {link["order"] for order in fields["orders"] for link in order.get("after", ())}
        for order, product in reversed(list(zip(fields["orders"], fields["products"], strict=True))):
            started, share = order["quantity"], self.add_scrap(product)
            free = order["id"] not in components and not {"shipment", "ship_each_batch"} & set(order)
            if free and (needed := self.add_uses(order, product, max(1, math.floor(started * share)))):
                started = self.make_to_stock(order, product, needed, share)
            else:
                started = self.resize(order, max(1, math.floor(started * share)), share)
            self.started[product["id"]] = started
            self.add_material(product, started)
        return fields

    def add_scrap(self, product):
        """Returns the yield. Half is lost before a later operation, whose time doubles to stay on the grid."""
        *earlier, last = product["operations"]
        share = Fraction(1)
        if earlier and self.uses("scrap", 0.4):
            earlier[-1]["scrap_rate"], share = 0.5, share / 2
            for mode in last["modes"]:
                mode["unit_time"] *= 2
        if self.uses("scrap", 0.5 if share == 1 else 0.2):
            last["scrap_rate"] = self.pick((0.1, 0.25, 0.3, 0.5))
            share *= 1 - Fraction(str(last["scrap_rate"]))
        return share

    def add_uses(self, order, product, parts):
        """Makes the product an input of later ones, or sells about so many parts. Returns how many are needed."""
        needed = 0
        for other in self.fields["products"]:
            if other["id"] in self.started and self.uses("bills", 0.8 / math.sqrt(len(self.started))):
                per_part = self.pick((1, 1, 1, 0.5, 0.4, 1.5, 2 if self.started[other["id"]] < 3 else 1))
                other.setdefault("inputs", []).append({"item": product["id"], "quantity": per_part})
                needed += math.ceil(self.started[other["id"]] * per_part)
        if self.uses("demands", 0.25 if needed else 0.8):
            parts = 1 if needed else parts
            first = self.pick((parts, self.between(1, parts)))
            for number, quantity in enumerate(filter(None, (first, parts - first))):
                demand = {"id": f"d{order['id']}-{number}", "item": product["id"], "quantity": quantity}
                demand |= {name: order[name] for name in DATE_FIELDS if name in order}
                if number and "due" in demand:
                    demand["due"] = self.between(1, 8 * self.scale)
                self.fields.setdefault("demands", []).append(demand)
            needed += parts
        return needed

    def make_to_stock(self, order, product, needed, share):
        """Leaves the need to a planned order, to a work order, or to both. Returns about how many parts start."""
        if self.uses("stock", 0.4):
            product["on_hand"] = min(self.pick((1, 1, 2)), needed - 1)
            needed -= product["on_hand"]
        product["batching"] = {name: value for name, value in order["batching"].items() if name != "sizes"}
        if not (self.with_shifts or "after" in order or "deadline" in order) and self.random.random() < 0.4:
            self.fields["orders"].remove(order)
            product.update(lot_period=self.pick((0, 100, 100)), min_lot=self.pick((0, 0, 0, 3)))
            return max(math.ceil(needed / share), product["min_lot"])
        order["to_stock"] = True
        if self.random.random() < 0.8:
            for name in DATE_FIELDS:
                order.pop(name, None)
        short = 0 if self.with_shifts else self.pick((0, 0, 1))
        product["lot_period"] = 100
        return self.resize(order, max(1, needed - short + self.pick((0, 0, 0, 1))), share) + short

    def resize(self, order, quantity, share):
        order["quantity"], started = quantity, math.ceil(quantity / share)
        if sum(order["batching"].get("sizes", ())) != started:
            order["batching"].pop("sizes", None)
        return started

    def add_material(self, product, started):
        if not self.uses("receipts", 0.4):
            return
        name, per_part = f"raw-{product['id']}", self.pick((1, 1, 0.5))
        product.setdefault("inputs", []).append({"item": name, "quantity": per_part})
        material = {"id": name, "lead_time": self.between(0, 4 * self.scale)}
        material["on_hand"] = self.between(0, started) * per_part * self.pick((1, 1, 0.75))
        if self.random.random() < 0.6:
            time = self.between(1, 3 * self.scale)
            material["receipts"] = [{"id": f"po-{name}", "quantity": self.pick((1, 2)) * self.scale, "time": time}]
        self.fields.setdefault("materials", []).append(material)


class _MaterialMorning(Morning):
    """Orders come and go as demands do, and reports and pins are the problem's own, since planned orders have none."""

    def holders(self):
        products = {product.id: product for product in self.problem.products}
        given = {order.id: order.product for order in self.problem.orders}
        return [(self.problem, products[given.get(own.order, own.product)]) for own in self.plan.orders]

    def cancelled(self):
        if len(self.problem.demands) > 1:
            del self.problem.demands[self.random.randrange(len(self.problem.demands))]
        elif self.problem.orders:
            super().cancelled()

    def rush(self):
        if self.problem.demands:
            item = self.random.choice(self.problem.demands).item
            self.problem.demands.add(id="rush", item=item, quantity=1, due=self.now + self.delay(1, 4))

    def quantity(self):
        line = self.random.choice([*self.problem.demands, *self.problem.orders])
        line.quantity = max(1, line.quantity + self.random.choice((-1, 1)))
