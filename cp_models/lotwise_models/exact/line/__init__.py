"""Solves lot streaming in a flow line exactly: a few orders that follow one route, one order after the other.

The method is label-setting dynamic programming over the batch sizes, with dominance and completion bounds, run as a
beam search of growing width. See docs/bounds.md.

model.py says when an instance is a flow line, and what a schedule costs. transitions.py and choices.py turn batches
into arrays, and completion_bounds.py bounds the cost of the parts that remain. labels.py, beam.py and search.py are the
dynamic programme. overtaking.py bounds the schedules in which orders overtake each other, timing.py turns sizes into a
schedule, and solve.py reports to the search context.
"""
