"""Sheets to a Problem, or back to a plan.

problem.py        the way in for a problem; it calls the others in turn
plan.py           the way in for a plan
book.py           finds which of a file's sheets is which of ours
bound_sheets.py   binds the columns of those that are to be used
builder.py        puts their rows into the Problem
settings.py       the settings and their defaults; `setting_rows.py` binds them
confirmations/    an ERP's counts by order and operation, to progress

These reshape rows before the builder gets them: absences, day_columns, groups, left_out, machine_lists, routes,
shared_tables and shown_ids. These complete the Problem afterwards: lead_times, misspellings, no_costs, pins,
quantities, stock and work_centres.
"""
