import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC
from zoneinfo import ZoneInfo

from lotwise_models.primitives.open_time import FOREVER, OpenTime
from lotwise_models.primitives.week import DAY, Week

HOUR = 3_600_000
NIGHTS = (((22 * 60, 30 * 60),),) * 7


def test_it_agrees_with_counting_milliseconds():
    rng = random.Random(1)
    for _ in range(200):
        downtimes = [(start := rng.randrange(30), start + rng.randint(1, 6)) for _ in range(rng.randrange(6))]
        open_at = [not any(start <= time < end for start, end in downtimes) for time in range(99)]
        open_time, start, work = OpenTime(None, downtimes), rng.randrange(40), rng.randrange(20)
        end = next(end for end in range(start, 99) if sum(open_at[start:end]) == work)
        assert (open_time.finish(start, work, end), open_time.finish(start, work, end - 1)) == (end, None)
        assert open_time.worked(start, end) == work
        assert [open_time.is_open(time) for time in range(99)] == open_at
        assert open_time.always == all(open_at)


def test_closing_for_good():
    assert OpenTime().closes_for_good is None
    assert OpenTime(None, [(5, 9), (8, FOREVER)]).closes_for_good == 5
    assert OpenTime(None, [(5, FOREVER)]).finish(0, 6, FOREVER) is None
    assert OpenTime(Week(UTC, 0, NIGHTS, frozenset()), [(12 * HOUR, FOREVER)]).closes_for_good == 6 * HOUR
    assert OpenTime(Week(UTC, 0, ((),) * 7, frozenset())).closes_for_good == 0


def test_the_night_that_a_clock_change_lengthens_counts():
    open_time = OpenTime(Week(ZoneInfo("Europe/Berlin"), 1_800_000_000_000, NIGHTS, frozenset()))
    assert open_time.may_hold(9 * HOUR)
    assert not open_time.may_hold(9 * HOUR + 1)


def test_threads_and_copies_see_the_same_stretches():
    open_time = OpenTime(Week(UTC, 0, NIGHTS, frozenset()))
    with ThreadPoolExecutor(4) as threads:
        worked = list(threads.map(lambda days: open_time.worked(0, days * DAY), range(0, 3000, 100)))
    assert worked == [days * 8 * HOUR for days in range(0, 3000, 100)]
    assert pickle.loads(pickle.dumps(open_time)).stretches(9 * DAY) == open_time.stretches(9 * DAY)
