"""The kernel's state is checked against its declaration, and its shortcuts are off for features that they lack."""

from pathlib import Path

import pytest

from benchmarks import plants
from lotwise_models.check import check
from lotwise_models.heuristic import kernel, parameters
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel, sources
from lotwise_models.heuristic.dispatching.dispatcher import dispatcher_for
from lotwise_models.heuristic.dispatching.first_dispatch import dispatched_schedule
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.search import annealing, priority_search
from lotwise_models.heuristic.passes import BOTH
from lotwise_models.heuristic.tables.columns import ColumnError
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker
from tests.models.test_features import with_a_new_rule
from tests.support.cases import instance


@pytest.fixture(scope="module")
def shop():
    return instance(plants.make(5, 1))


@pytest.fixture
def tables(shop):
    return tables_for(shop, construct(shop), roomy=False)


@pytest.mark.parametrize("name", ["due", "grid", "pin_start"])
def test_a_missing_field_is_refused(tables, name):
    del tables[name]
    with pytest.raises(ColumnError, match=f"lack {name}"):
        SearchWorker(tables, None)


def test_a_misspelt_field_is_refused(tables):
    with pytest.raises(ColumnError, match="no field dew"):
        SearchWorker(tables | {"dew": tables["due"]}, None)


@pytest.mark.parametrize("rows", [0, 4, 6])
def test_a_column_of_the_wrong_length_is_refused(tables, rows):
    with pytest.raises(ColumnError, match=r"due .* needs 5 rows: one per order"):
        SearchWorker(tables | {"due": [0] * rows}, None)


def test_a_worker_refuses_too_many_values_and_dispatching_without_its_tables(tables):
    worker = SearchWorker(tables, None)
    with pytest.raises(ColumnError, match="too few"):
        worker.write("due", [0] * 6)
    with pytest.raises(ColumnError, match="dispatcher"):
        worker.run(commands.BEGIN_DISPATCH)


@pytest.mark.parametrize(
    ("search", "kinds", "weights"),
    [
        (annealing, annealing.MOVE_KINDS, parameters.ANNEALING_MOVES),
        (priority_search, priority_search.PRIORITY_MOVE_KINDS, parameters.PRIORITY_MOVES),
    ],
)
def test_the_kernel_numbers_its_moves_as_their_weights_are_listed(search, kinds, weights):
    assert [getattr(search, name.upper()) for name in weights] == list(range(kinds))


def test_the_caches_fingerprint_covers_every_file_of_the_kernel():
    assert set(Path(kernel.__file__).parent.rglob("*.py")) <= set(sources())


def test_no_step_is_plain_with_an_unknown_feature_and_the_times_are_the_same(shop):
    def timed(each):
        worker = SearchWorker(tables_for(each, schedule, roomy=False), load_kernel())
        worker.set_schedule(schedule)
        assert worker.restore(BOTH) and worker.run(commands.SAVE)
        return worker

    schedule = construct(shop)
    known, unknown = timed(shop), timed(with_a_new_rule(shop))
    assert (known.read("plain").any(), unknown.read("plain").any()) == (True, False)
    assert known.schedule() == unknown.schedule()


def test_with_an_unknown_feature_orders_are_inserted_and_not_dispatched(shop):
    unknown = with_a_new_rule(shop)
    assert dispatched_schedule(shop, lambda: False)
    assert dispatched_schedule(unknown, lambda: False) is None
    assert not check(unknown, schedule := construct(unknown)).violations
    assert dispatcher_for(unknown, schedule, lambda: False, 0) is None
