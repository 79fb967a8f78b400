"""Decides which search runs when, and on which core."""

from concurrent.futures import ThreadPoolExecutor

from lotwise_models.cpsat.search import WHOLE_SIZE, model_size, polish, search_whole
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.heuristic.annealer import Annealer
from lotwise_models.heuristic.construction import constructions
from lotwise_models.obstacles import find_obstacles
from lotwise_models.race import Race


def run(race: Race) -> None:
    """Runs the searches until the race is over, or none has anything left to try."""
    if obstacles := find_obstacles(race.instance):
        for obstacle in obstacles:
            race.warn(obstacle.code, obstacle.message, obstacle.field)
        race.prove_infeasible()
        return
    for schedule in constructions(race.instance, lambda: race.over):
        race.offer(schedule, "construction")
    solve_special_cases(race)
    if race.best is None:
        search_whole(race, race.remaining, race.workers)
    annealer = Annealer(race, race.seed)
    annealer.cool(0.01)
    if not race.over:
        prove_bounds(race)
    with ThreadPoolExecutor() as pool:
        if not race.over and model_size(race.instance, race.best) <= WHOLE_SIZE:
            pool.submit(search_whole, race, race.remaining, 1).result()
        if not race.over:
            annealer.cool(race.remaining)
    if race.best and race.proved:
        polish(race, 0.2)
