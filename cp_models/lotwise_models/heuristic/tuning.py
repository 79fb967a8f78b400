"""The annealing's settings, worked out from the instance. The constants were fitted on the benchmarks' plants."""

import math
import time
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel import annealing as moves
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance
from lotwise_models.schedule import Rank

HOT, COLD = 3.0, 0.04  # times the typical rise
HOT_FOR_MAKESPAN = 0.25  # nearly all moves are then level, so those that rise do so by much
HOT_FOR_LATENESS = 0.7  # times an order's mean lateness cost: hot enough to change which orders are late
FIRM_AT_FIRST = 6.0  # times the dearest priced lateness: at its full price, firm lateness would wreck a rough start
FIRM_RISES = (0.1, 0.65)  # the part of a round in which it climbs to that
HOT_FOR_CHANGES = 0.3  # times the change penalty: what melts away from the baseline seldom finds its way back
LATENESS_IN_CHANGES = 300  # keeps firm lateness dearer than the changes that would mend it
MOVE_NAMES = [
    "reinsert_order",
    "reinsert_pair",
    "rank_order",
    "swap_orders",
    "move_step",
    "move_lane",
    "move_batch",
    "swap_machines",
    "trade_parts",
    "add_batch",
    "drop_batch",
    "swap_listing",
    "change_load",
    "move_load",
    "return_order",
    "restick",
    "move_block",
    "reverse_critical_arc",
]


def prepare(instance: Instance, worker: SearchWorker, rank: Rank) -> None:
    """Sets the prices, and the mix of moves."""
    set_prices(instance, worker, rank)
    worker.write("move_weight", move_weights(instance, worker, rank))
    adapt_moves(worker)


def adapt_moves(worker: SearchWorker) -> None:
    """Draws a kind of move more often, within limits, the more it has gained for its work in this round."""
    weights, gains, work = (worker.read(name) for name in ("move_weight", "move_gain", "move_work"))
    if gains.sum() > 0:
        prior = 0.01 * work.sum()
        yields = (gains / gains.sum() * work.sum() + prior) / (work + prior)
        weights *= np.clip(yields**parameters.ADAPTATION, 1 / parameters.MOST_ADAPTATION, parameters.MOST_ADAPTATION)
    worker.write("move_share", np.cumsum(weights) / weights.sum())


def set_prices(instance: Instance, worker: SearchWorker, rank: Rank) -> None:
    """Sets the prices of what is not in the objective."""
    state, orders = worker.state, len(instance.orders)
    per_order = abs(rank.objective) / orders or 1.0
    mean_weight = sum(order.weight for order in instance.orders) / orders
    state.lateness_price = (
        10 * max(per_order, LATENESS_IN_CHANGES * instance.change_penalty) / state.typical_run / mean_weight
    )
    state.overrun_price = 10 * state.lateness_price * mean_weight
    state.batch_guide = 1e-6 * per_order
    state.end_guide = 0.3 * state.span_rate / state.shipments
    state.hope = math.inf if state.span_rate else 5.0  # a span is known only at a propagation's end


def move_weights(instance: Instance, worker: SearchWorker, rank: Rank) -> NDArray[np.float64]:
    """How often to draw each kind of move. Kinds that cannot change anything are never drawn."""
    tables = worker.tables
    several_orders = len(instance.orders) > 1
    splittable = tables["batch_slots"] > len(instance.orders)
    resizable = splittable and not all(tables["given_sizes"])
    choice = len(tables["mode_machine"]) > len(tables["min_wait"])
    routes = max(tables["route_length"]) > 1
    paths = {tuple(each.modes[0].machine for each in order.product.operations) for order in instance.orders}
    line = len(paths) == 1 and not choice
    crowded = rank.firm_lateness > 0 or any(tables["late_rate"])
    shared = fmean(tables["shared"][machine] for machine in tables["mode_machine"] if machine < tables["machines"])
    weights = {
        moves.REINSERT_ORDER: 15 if crowded else 5,
        moves.REINSERT_PAIR: 1.5 * several_orders,
        moves.RANK_ORDER: (100 if line else 5 if crowded else 0.5) * several_orders,
        moves.SWAP_ORDERS: (60 if line else 0.5) * several_orders,
        moves.MOVE_STEP: 100 if worker.state.makespan else 20,
        moves.MOVE_LANE: 20 * (splittable or routes),
        moves.MOVE_BATCH: 20 * routes,
        moves.SWAP_MACHINES: 35 * (choice and several_orders) * (1 - shared),
        moves.TRADE_PARTS: 30 * resizable,
        moves.ADD_BATCH: 7 * resizable,
        moves.DROP_BATCH: 7 * resizable,
        moves.MOVE_BLOCK: 300 if not routes and not choice else 10 * several_orders,
        moves.REVERSE_CRITICAL_ARC: 0
        if not routes or line
        else (10 if choice or splittable else 400) * (crowded or worker.state.makespan),
        moves.SWAP_LISTING: 0.5 * (resizable and choice),
    }
    weights = {kind: weight * (1 - 0.8 * shared) for kind, weight in weights.items()}
    weights |= {moves.CHANGE_LOAD: 150 * shared, moves.MOVE_LOAD: 35 * shared}
    weights |= dict.fromkeys((moves.RETURN_ORDER, moves.RESTICK), 20 * bool(tables["aim_count"].any()))
    return np.array([weights[kind] for kind in range(moves.MOVE_KINDS)], np.float64)


class Cooling:
    """The temperature over one round: falling geometrically, and to almost nothing at the very end."""

    def __init__(self, worker: SearchWorker, heat: float, ends: float, cores: int, *, gentle: bool, late: bool) -> None:
        """A `gentle` round stays close to the baseline. A `late` start misses firm dates."""
        self.dear = self.cheap = worker.state.lateness_price
        rate, weight = max(worker.tables["late_rate"]), max(worker.tables["firm_weight"])
        if late and rate and weight:
            self.cheap = worker.state.lateness_price = min(self.dear, FIRM_AT_FIRST * rate / weight)
        began, tried = time.monotonic(), worker.read("moves_tried").sum()
        scale = typical_rise(worker, began + 0.05 * (ends - began))
        speed = (worker.read("moves_tried").sum() - tried) / (time.monotonic() - began + 1e-9)
        moves_per_step = cores * speed * (ends - began) / max(1, worker.state.kept_steps)
        heat *= np.interp(
            math.log(max(1.0, moves_per_step)), np.log((parameters.COLD_MOVES, parameters.HOT_MOVES)), (0, 1)
        )
        lateness = np.maximum(0, worker.read("shipment_end")[worker.tables["shipment"]] - worker.tables["due"])
        hottest = max(
            scale * (HOT_FOR_MAKESPAN if worker.state.makespan else HOT),
            HOT_FOR_LATENESS * float(np.mean(lateness * worker.tables["late_rate"])),
        )
        self.cold = scale * COLD
        self.hot = self.cold * (hottest / self.cold) ** heat
        if gentle and self.hot > HOT_FOR_CHANGES * worker.state.change_penalty > 0:
            self.hot = HOT_FOR_CHANGES * worker.state.change_penalty
            self.cold = min(self.cold, self.hot / 10)
        self.ends, self.seconds = ends, max(1e-6, ends - time.monotonic())

    def lateness_price(self) -> float:
        done = 1 - (self.ends - time.monotonic()) / self.seconds
        return float(self.cheap * (self.dear / self.cheap) ** np.interp(done, FIRM_RISES, (0, 1)))

    def temperature(self) -> float:
        left = max(0.0, self.ends - time.monotonic()) / self.seconds
        return float(self.cold * (self.hot / self.cold) ** left) * min(1.0, 0.02 + 15 * left)


def typical_rise(worker: SearchWorker, until: float) -> float:
    """The lower quartile of what worsening moves cost, sampled while descending. It gives the costs' scale."""
    state = worker.state
    state.rises_seen = 0
    while True:
        worker.run(commands.ANNEAL, 3_000 if worker.kernel else 100, 0, 0.0)
        if state.rises_seen >= 2 * moves.RISES or time.monotonic() >= until:
            break
    rises = worker.read("rises")[: state.rises_seen]
    return float(np.percentile(rises, 25)) if len(rises) else state.batch_guide
