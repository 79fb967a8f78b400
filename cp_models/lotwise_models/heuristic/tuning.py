"""The annealing's settings, each worked out from the instance."""

import math
import os
from itertools import accumulate

from lotwise_models.heuristic.bench import Bench
from lotwise_models.heuristic.kernel import annealing as moves
from lotwise_models.instance import Instance, Objective
from lotwise_models.schedule import Rank


def P(name: str, default: float) -> float:
    return float(os.environ.get(name, default))


def set_prices(instance: Instance, bench: Bench, rank: Rank) -> None:
    """Lateness is priced, not forbidden, so that the search can cross it. Schedules are still kept by their true rank."""
    shop, orders = bench.shop, len(instance.orders)
    per_order = abs(rank.objective) / orders or 1.0
    mean_weight = sum(order.weight for order in instance.orders) / orders
    shop.lateness_price = P("LP", 10) * per_order / shop.typical_run / mean_weight
    shop.overrun_price = 10 * shop.lateness_price * mean_weight
    shop.batch_guide = 1e-6 * per_order
    shop.end_guide = P("EG", 0.3) / shop.shipments * shop.span_rate


def move_shares(instance: Instance, bench: Bench) -> list[float]:
    """The running total of each kind of move's chance. Kinds that cannot change anything get none."""
    tables = bench.tables
    several_orders = len(instance.orders) > 1
    splittable = tables["batch_slots"] > len(instance.orders)
    resizable = splittable and not all(tables["given_sizes"])
    choice_of_machine = len(tables["mode_machine"]) > len(tables["min_wait"])
    routes = max(tables["route_length"]) > 1
    shared = sum(tables["shared"][machine] for machine in tables["mode_machine"]) / len(tables["mode_machine"])
    weights = {
        moves.REINSERT_ORDER: P("W0", 10),
        moves.REINSERT_PAIR: P("W1", 4) * several_orders,
        moves.RANK_ORDER: P("W2", 6) * several_orders,
        moves.SWAP_ORDERS: P("W3", 3) * several_orders,
        moves.MOVE_STEP: P("W4", 60 if instance.objective is Objective.MAKESPAN else 12),
        moves.MOVE_LANE: P("W5", 20) * (splittable or routes),
        moves.MOVE_BATCH: P("W6", 4) * routes,
        moves.SWAP_MACHINES: P("W7", 8) * (choice_of_machine and several_orders),
        moves.TRADE_PARTS: P("W8", 16) * resizable,
        moves.ADD_BATCH: P("W9", 4) * resizable,
        moves.DROP_BATCH: P("W10", 4) * resizable,
        moves.SWAP_LISTING: P("W11", 0.5) * (resizable and choice_of_machine),
        moves.CHANGE_LOAD: P("W12", 150) * shared,
        moves.MOVE_LOAD: P("W13", 100) * shared,
    }
    return [total / sum(weights.values()) for total in accumulate(weights[kind] for kind in range(moves.MOVE_KINDS))]


class Thermostat:
    """Sets the temperature by the share of worsening moves that are taken, which needs no sense of the costs' scale."""

    def __init__(self, instance: Instance, bench: Bench, heat: float) -> None:
        self.shop = bench.shop
        self.cold = P("COLD", 0.005)
        self.hot = self.cold * (P("HOT", 0.15) / self.cold) ** heat
        self.value = 0.01 * abs(self.shop.kept_objective) / len(instance.orders) or 1e-9
        self.shop.uphill_tried = self.shop.uphill_taken = 0

    def temperature(self, progress: float) -> float:
        shop, wanted = self.shop, self.hot * (self.cold / self.hot) ** progress
        if shop.uphill_tried * wanted >= 10:
            taken = (shop.uphill_taken + 1) / (shop.uphill_tried + 1)
            self.value *= math.exp(max(-0.5, min(0.5, 0.3 * math.log(wanted / taken))))
            shop.uphill_tried = shop.uphill_taken = 0
        return self.value * min(1.0, 30 * (1 - progress))
