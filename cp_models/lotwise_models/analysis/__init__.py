"""Answers the questions besides solving.

`evaluate.py` checks and prices a given plan, and `explain/` says why it is as it is. `compare/` sets methods of sizing
side by side, and `scenarios/` changes to the plant. `promise/` finds a date for an enquiry.
"""
