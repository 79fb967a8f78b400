"""How time is shared between searches and cut into rounds, on a clock that the tests turn."""

from types import SimpleNamespace

import pytest

from benchmarks import plants
from lotwise_models.context import SearchContext, relative_gain
from lotwise_models.heuristic.annealing.rounds import Rounds
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.schedule import Rank
from lotwise_models.time_sharing import TimedSearch, share_time
from tests.support.cases import instance


def turns_taken(gains, least_shares=None, seconds=20):
    """Each turn takes a second. A search's gains are listed turn by turn, and its last goes on for ever."""
    turns = []

    def search(name):
        def take_turn(left):
            gain = gains[name][min(turns.count(name), len(gains[name]) - 1)]
            turns.extend(name * (gain is not None))
            return gain

        return TimedSearch(take_turn, (least_shares or {}).get(name, 0.0))

    share_time(list(map(search, gains)), lambda: seconds - len(turns), lambda: len(turns))
    return "".join(turns)


def test_each_search_is_tried_and_then_the_one_that_gains_most_goes_on():
    assert turns_taken({"a": [0.5, 0.3, 0.05, 0.01], "b": [0.1, 0.1, 0.02]}, seconds=8) == "abaabbab"


def test_searches_that_gain_nothing_take_equal_turns():
    assert turns_taken({"a": [0], "b": [0]}).count("a") == 10


def test_a_search_gets_its_least_share_whatever_it_gains():
    assert turns_taken({"a": [0.1], "b": [0]}, {"b": 0.25}).count("b") == 5


def test_it_ends_early_only_when_no_search_can_run():
    assert turns_taken({"a": [None], "b": [0]}) == "b" * 20
    assert turns_taken({"a": [0, None], "b": [None]}) == "a"


def test_a_gain_in_the_objective_counts_little_while_firm_dates_are_missed():
    assert relative_gain(Rank(0, 100), Rank(0, 90)) == pytest.approx(0.1)
    assert relative_gain(Rank(10, 100), Rank(9, 500)) == pytest.approx(0.1)
    assert relative_gain(Rank(10, 100), Rank(10, 90)) == pytest.approx(0.005)
    assert relative_gain(Rank(9, 500), Rank(10, 90)) == 0


def test_whenever_a_long_solve_is_stopped_a_round_of_a_fair_length_has_ended():
    load_kernel()
    context, lengths = SearchContext(instance(plants.make(70, 1)), 3600), []
    context.offer(construct(context.instance), "construction")
    rounds = Rounds(SimpleNamespace(context=context, cool=lambda round_, cores: lengths.append(round_.seconds) or 1.0))
    while (left := 3600 - sum(lengths)) > 1e-6:
        rounds.run_slice(left)
    assert all(lengths[done] > sum(lengths[: done + 2]) / 6 for done in range(len(lengths) - 1))
    assert len(lengths) > 2 and lengths[-1] > 0.7 * 3600
