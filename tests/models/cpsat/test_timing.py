"""The best times for fixed sequences."""

import pytest

from lotwise_models.context import SearchContext
from lotwise_models.cpsat.lns.timing import retime
from lotwise_models.schedule import Batch, Step
from tests.models.cpsat.problems import MINUTE
from tests.support.cases import instance


def one_after_another(starts):
    """Each order is one part, which takes a minute."""
    spans = [(start * MINUTE, (start + 1) * MINUTE) for start in starts]
    return tuple((Batch(1, start, end, (Step(0, start, start, end, end),)),) for start, end in spans)


def retimed(dues, starts, **machine):
    """A minute early costs 1, and so does a minute late."""
    operations = [{"id": "turn", "modes": [{"machine": "lathe", "unit_time": 1}]}]
    fields = {
        "machines": [{"id": "lathe"} | machine],
        "products": [{"id": "pin", "holding": {"finished": 1}, "operations": operations}],
        "orders": [
            {"id": f"o{number}", "product": "pin", "quantity": 1, "due": due, "late_cost_rate": 1}
            for number, due in enumerate(dues)
        ],
    }
    context = SearchContext(instance(fields), 600)
    assert context.offer(one_after_another(starts), "test")
    retime(context, 600)
    assert context.rejected == []
    return context.best


def test_it_centres_a_sequence_on_a_common_due_date():
    best = retimed([500] * 301, range(301))
    assert best.schedule == one_after_another(range(349, 650))


def test_with_closed_hours_it_goes_window_by_window():
    dues = [10 * (number // 3) + 10 for number in range(240)]
    starts = [due - 3 + number % 3 for number, due in enumerate(dues)]
    best = retimed(dues, starts, downtimes=[{"start": 0, "end": 1}])
    assert best.rank.objective == pytest.approx(2 * 80)
