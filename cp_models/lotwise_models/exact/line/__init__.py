"""Solves lot streaming in a flow line exactly: a few orders that follow one route, one order after the other.

The method is label-setting dynamic programming over the batch sizes, with dominance and completion bounds, run as a
beam search of growing width. Each run gives a plan and a bound. See docs/bounds.md.

It takes one order, or up to three that each stay together and ship together (`solve.applies`). The route has one
machine for each operation, and no machine twice. Setups, changeovers, transports, least waits, inspections, batching
limits, dates and all objectives are allowed, and `model.why_not_a_line` lists what is not. With free sizes the limit is
100,000 parts, or fewer if batches may be very large (`search.can_search`).

The bound may stay below the plan in three cases:

- The holding rates pull both ways: `wip` is above both `raw` and `finished` and batches have to wait, or one order is
  better made early and another late.
- It might pay for orders to overtake each other between machines.
- A thousand parts or more go down several machines that are about equally busy, and the time runs out.

model.py says when an instance is a flow line, and what a schedule costs. transitions.py and choices.py turn batches
into arrays, and completion_bounds.py bounds the cost of the parts that remain. labels.py, beam.py and search.py are the
dynamic programme. overtaking.py bounds the schedules in which orders overtake each other, timing.py turns sizes into a
schedule, and solve.py reports to the search context.
"""
