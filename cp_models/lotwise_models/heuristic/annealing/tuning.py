"""Sets the annealing's temperatures and mix of moves from the instance. The constants were fitted on the benchmarks."""

import math
import time
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from lotwise_models.budget import Budget
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.prices import initial_lateness_price, lateness_matters, set_prices
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance
from lotwise_models.schedule import Rank

COMPILED_WORK, INTERPRETED_WORK = 3_000, 100  # steps to time between looks at the clock


def prepare(instance: Instance, worker: SearchWorker, rank: Rank) -> None:
    """Sets the prices, and the mix of moves."""
    set_prices(instance, worker, rank)
    worker.write("move_weight", move_weights(instance, worker, rank))
    adapt_moves(worker)


def adapt_moves(worker: SearchWorker) -> None:
    """Draws a kind of move more often, within limits, the more it has gained for its work in this round."""
    weights, gains, work = (worker.read(name) for name in ("move_weight", "move_gain", "move_work"))
    if gains.sum() > 0:
        prior = parameters.PRIOR_WORK * work.sum()
        yields = (gains / gains.sum() * work.sum() + prior) / (work + prior)
        weights *= np.clip(yields**parameters.ADAPTATION, 1 / parameters.MOST_ADAPTATION, parameters.MOST_ADAPTATION)
    worker.write("move_share", np.cumsum(weights) / weights.sum())


def move_weights(instance: Instance, worker: SearchWorker, rank: Rank) -> NDArray[np.float64]:
    """Returns how often to draw each kind of move. Kinds that cannot change anything are never drawn."""
    tables = worker.tables
    several_orders = len(instance.orders) > 1
    splittable = tables["batch_slots"] > len(instance.orders)
    resizable = splittable and not all(tables["given_sizes"])
    choice = len(tables["mode_machine"]) > len(tables["min_wait"])
    routes = max(tables["route_length"]) > 1
    paths = {tuple(each.modes[0].machine for each in order.product.operations) for order in instance.orders}
    line = len(paths) == 1 and not choice
    late = lateness_matters(worker, rank)
    shared = fmean(tables["shared"][machine] for machine in tables["mode_machine"] if machine < tables["machines"])
    weights: dict[str, float] = dict(parameters.ANNEALING_MOVES)
    for applies, changes in (
        (late, parameters.MOVES_IF_LATE),
        (worker.state.makespan, parameters.MOVES_IF_MAKESPAN),
        (line, parameters.MOVES_IF_ONE_LINE),
        (not routes and not choice, parameters.MOVES_IF_ONE_OPERATION),
        (not splittable and not choice, parameters.MOVES_IF_SEQUENCE_ALONE),
    ):
        weights |= changes if applies else {}
    others = 1 - parameters.SHARED_LOADS_DISPLACE * shared
    scope = {
        "reinsert_order": others,
        "reinsert_pair move_beside_order swap_orders": others * several_orders,
        "move_step": others,
        "move_operation": others * (splittable or routes),
        "move_batch": others * routes,
        "swap_machines": others * (choice and several_orders) * (1 - shared),
        "trade_parts add_batch drop_batch": others * resizable,
        "swap_listing": others * (resizable and choice),
        "change_load move_load": shared,
        "revert_order toggle_baseline_starts": tables["baseline_count"].any(),
        "match_batches": others * resizable * tables["has_supply"],
        "move_block": several_orders * (1 - shared),
        "reverse_critical_arc": (routes and not line) * (late or worker.state.makespan) * (1 - shared),
    }
    factors = {name: factor for names, factor in scope.items() for name in names.split()}
    return np.array([weight * factors[name] for name, weight in weights.items()], np.float64)


class Cooling:
    """A `Cooling` is one round's cooling schedule: geometric, and falling to almost 0 at the very end."""

    def __init__(
        self, worker: SearchWorker, level: float, budget: Budget, cores: int, *, near_baseline: bool, late: bool
    ) -> None:
        """A `near_baseline` round stays close to the baseline. A `late` start misses firm dates."""
        self.final_price = self.initial_price = worker.state.lateness_price
        if late:
            self.initial_price = worker.state.lateness_price = initial_lateness_price(worker)
        began, seconds, tried = time.monotonic(), budget.left, worker.read("moves_tried").sum()
        scale = typical_increase(worker, budget.part(parameters.SAMPLING_SHARE * seconds))
        speed = (worker.read("moves_tried").sum() - tried) / (time.monotonic() - began + 1e-9)
        level *= _affordable_level(cores * speed * seconds / max(1, worker.state.saved_steps))
        self.cold = scale * parameters.COLD
        self.hot = self.cold * (_highest_temperature(worker, scale) / self.cold) ** level
        if near_baseline and self.hot > parameters.HOT_FOR_CHANGES * worker.state.change_penalty > 0:
            self.hot = parameters.HOT_FOR_CHANGES * worker.state.change_penalty
            self.cold = min(self.cold, self.hot / parameters.LEAST_COOLING)
        self.budget, self.seconds = budget, max(1e-6, budget.left)

    def lateness_price(self) -> float:
        done = 1 - self.budget.left / self.seconds
        return float(
            self.initial_price
            * (self.final_price / self.initial_price) ** np.interp(done, parameters.FIRM_RISES, (0, 1))
        )

    def temperature(self) -> float:
        left = self.budget.left / self.seconds
        quench = min(1.0, parameters.QUENCHED + left / parameters.QUENCH_SHARE)
        return float(self.cold * (self.hot / self.cold) ** left) * quench


def _affordable_level(moves_per_step: float) -> float:
    """Returns a factor on a round's level: it begins the hotter, the more moves it has time for."""
    moves = np.log((parameters.COLD_MOVES, parameters.HOT_MOVES))
    return float(np.interp(math.log(max(1.0, moves_per_step)), moves, (parameters.LEAST_LEVEL, 1)))


def _highest_temperature(worker: SearchWorker, increase: float) -> float:
    """Returns the temperature of level 1, from the typical increase or, if that is more, from the cost of lateness."""
    lateness = np.maximum(0, worker.ready_times() - worker.tables["target"])
    return max(
        increase * (parameters.HOT_FOR_MAKESPAN if worker.state.makespan else parameters.HOT),
        parameters.HOT_FOR_LATENESS * float(np.mean(lateness * worker.tables["late_rate"])),
    )


def typical_increase(worker: SearchWorker, budget: Budget) -> float:
    """Returns the lower quartile of what worsening moves cost, sampled in a descent. It scales the temperature."""
    state = worker.state
    state.increases_seen = 0
    while True:
        worker.run(commands.ANNEAL, COMPILED_WORK if worker.kernel else INTERPRETED_WORK, 0, 0.0)
        if state.increases_seen >= 2 * parameters.INCREASE_SAMPLES or budget.spent():
            break
    increases = worker.read("increases")[: state.increases_seen]
    return float(np.percentile(increases, parameters.TYPICAL_INCREASE)) if len(increases) else state.batch_tie_break
