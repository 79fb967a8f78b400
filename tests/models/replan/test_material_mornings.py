"""Plays a small shop with bills, scrap, receipts and purchases through its mornings, beside a count of its own."""

import math
import random
from collections import Counter
from fractions import Fraction

import pytest

from tests.models.replan.mornings import report, steps_of
from tests.support.cases import problem
from tests.support.materials import made, next_plan, plant, replan, wanted

KEPT = {"turn": Fraction(4, 5), "grind": Fraction(9, 10)}
BILLS = {"pump": {"rotor": 2, "seal": 1}, "fan": {"rotor": 1}, "rotor": {"bar": 0.5}}


class Shop:
    """`there` is what lies in the shop. `booked` is the part of it that the problem's `on_hand` shows."""

    def __init__(self, seed, in_stock):
        self.random, self.in_stock = random.Random(seed), in_stock
        self.there = Counter({item: self.random.randint(0, 5) for item in ("pump", "rotor", "bar", "seal")})
        self.booked, self.receipts = self.there.copy(), [("bar", "PO", 6, 20)]
        self.demands = wanted(*(self.demand(0) for _ in range(5)))
        self.lot_period, self.now, self.made = self.random.choice((0, 100)), 0, Counter()
        self.plan = next_plan(problem(self.fields()))

    def demand(self, now):
        return self.random.choice(list(BILLS)), self.random.randint(2, 8), now + self.random.randint(20, 200)

    def fields(self):
        rules = {"batching": {"max_size": 5}, "lot_period": self.lot_period}
        products = [
            made(name, *bill.items(), minutes=3, on_hand=self.booked[name], **rules) for name, bill in BILLS.items()
        ]
        products[2]["operations"] = [
            {"id": name, "scrap_rate": float(1 - kept), "modes": [{"machine": name, "unit_time": 2}]}
            for name, kept in KEPT.items()
        ]
        materials = [
            {"id": name, "on_hand": self.booked[name], "lead_time": 25, "receipts": []} for name in ("bar", "seal")
        ]
        for item, name, quantity, time in self.receipts:
            materials[item == "seal"]["receipts"].append({"id": name, "quantity": quantity, "time": time})
        fields = {"materials": materials, "demands": self.demands, "finished_in_stock": self.in_stock}
        return plant(products) | fields

    def work_until(self, now):
        """All goes to plan, but a batch that is being ground may turn out to hold more or fewer parts."""
        self.buy(now)
        progress = []
        for order in self.plan.orders:
            parts = sum(batch.size for batch in order.batches if self.now <= batch.start < now)
            for item, each in BILLS[order.product].items():
                self.use(item, parts * each, to_order=order.order)
            good = math.floor(sum(batch.size * self.share(order, batch) for batch in order.batches if batch.end <= now))
            self.there[order.product] += good - self.made[order.order]
            self.booked[order.product] += (good - self.made[order.order]) * self.in_stock
            self.made[order.order] = good
            for batch in order.batches:
                if order.product == "rotor" and batch.steps[1].start < now < batch.end:
                    progress.append(report(batch.id, "running", "grind", size=self.random.randint(1, batch.size)))
        ready = {each.demand: each.ready for each in self.plan.demands}
        for demand in [each for each in self.demands if max(ready[each["id"]], each["due"]) <= now]:
            self.use(demand["item"], demand["quantity"], demand=demand["id"])
            self.demands.remove(demand)
        self.now = now
        return progress

    def buy(self, now):
        for number, each in enumerate(self.plan.purchases):
            if each.order_by < now:
                self.receipts.append((each.material, f"PO-{now}-{number}", each.quantity, each.order_by + 25))
        for receipt in [each for each in self.receipts if each[3] <= now]:
            self.there[receipt[0]] += receipt[2]
            self.booked[receipt[0]] += receipt[2]
            self.receipts.remove(receipt)

    def use(self, item, quantity, to_order="", demand=""):
        own = [peg for peg in self.plan.pegs if (peg.item, peg.to_order, peg.demand) == (item, to_order, demand)]
        from_stock = min(quantity, int(sum(peg.quantity for peg in own if not peg.from_order)))
        self.there[item] -= quantity
        self.booked[item] -= quantity if self.in_stock or item not in BILLS else from_stock

    @staticmethod
    def share(order, batch):
        rest = {"": KEPT["turn"] * KEPT["grind"], "turn": KEPT["grind"]}[batch.counted_after]
        return rest if order.product == "rotor" else 1


@pytest.mark.parametrize("in_stock", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_every_part_is_accounted_for_and_the_past_never_changes(seed, in_stock):
    shop = Shop(seed, in_stock)
    shop.demands.append({"id": "last", "item": "fan", "quantity": 1, "due": 9999})
    shop.plan = next_plan(replan(shop.fields(), shop.plan, 0))
    for morning in range(1, 40):
        before, progress = shop.plan, shop.work_until(shop.now + shop.random.randint(15, 60))
        if morning in (2, 4):
            shop.demands.append(wanted(shop.demand(shop.now))[0] | {"id": f"rush-{morning}"})
        shop.plan = next_plan(replan(shop.fields(), before, shop.now, progress=progress))

        assert min(shop.there.values()) >= 0
        counted = shop.booked.copy()
        for order in shop.plan.orders:
            counted[order.product] += shop.made[order.order] - order.taken
        assert counted == shop.there
        assert "parts_unaccounted" not in {warning.code for warning in shop.plan.warnings}
        steps = steps_of([*shop.plan.orders, *shop.plan.abandoned])
        for key, was in steps_of([*before.orders, *before.abandoned]).items():
            if was.start < shop.now:
                assert (steps[key].begun, steps[key].machine, steps[key].start) == (True, was.machine, was.start)
                assert steps[key].end == was.end or was.end > shop.now
        if len(shop.demands) == 1 and morning > 4 and shop.plan.metrics.makespan <= shop.now:
            break
    assert [demand["id"] for demand in shop.demands] == ["last"]
    assert shop.plan.abandoned
