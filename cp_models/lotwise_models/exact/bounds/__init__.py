"""Proves lower bounds on firm lateness, shortfall and the objective, without building a schedule. See docs/bounds.md.

`remainder.py` takes the past out of a replan, and `work.py` puts the rest in arrays. `cost.py`, `lateness.py` and
`makespan.py` assemble the bounds from the relaxations in the other files. Each bound is a stream of rising values, one
for each iteration of its method (`streams.py`), and the streams are advanced round-robin until the budget is spent.

Waiting and repeated setups are counted back from firm due dates, so they hold only while no firm order is late. Work is
treated as a fluid, so the bounds miss what whole batches and further setups lose where many machines are overloaded at
once. A link by quantity counts as whole if it is sure to be (`presolve/whole_links.py`), as for a demand that takes an
order's last part. Any other link only delays a release, and the wait of its parts is left out.
"""

from contextlib import suppress

from lotwise_models.budget import OutOfTime
from lotwise_models.context import SearchContext
from lotwise_models.exact.bounds.remainder import remainder_of
from lotwise_models.exact.bounds.streams import BoundStreams
from lotwise_models.exact.bounds.work import WorkContent
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.presolve.whole_links import with_whole_links

_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
_SHARE_OF_TIME = 0.1
_FIRST_SHARE, _FIRST_SECONDS = 0.2, 2.0  # the first bounds may take the longer of these, or there would be none


def prove_bounds(context: SearchContext) -> None:
    """Proves bounds on firm lateness, shortfall and the objective, within about a tenth of the time limit."""
    if context.over or features_of(context.instance) not in _SUPPORTED:
        return
    for_first_bounds = context.budget(max(_FIRST_SHARE * context.time_limit, _FIRST_SECONDS))
    for_better_bounds, has_first_bounds = context.budget(_SHARE_OF_TIME * context.time_limit), False

    def stop() -> bool:
        return (for_better_bounds if has_first_bounds else for_first_bounds).spent()

    rest = remainder_of(with_whole_links(context.instance))
    if context.instance.present:
        context.prove_firm_lateness(rest.firm_lateness)
        context.prove_shortfall(rest.shortfall)
        context.prove_bound(rest.least_objective)
    if not rest.instance.orders:
        return
    with suppress(OutOfTime):
        work, streams = WorkContent(rest.instance, stop, rest.prepared, rest.since), []
        for stream in BoundStreams(context, work, rest):
            if stream.advance():
                streams.append(stream)
            work.check_budget()
        has_first_bounds = True
        while wanted := [stream for stream in streams if stream.wanted()]:
            for stream in wanted:
                work.check_budget()
                if not stream.advance():
                    streams.remove(stream)
