"""Dispatch lists that the shop has filled in, read back as progress.

lists.py     finds the lists among a book's sheets; the way in
runs.py      ties each row to its run in the plan
times.py     the plan's time line, and the day on which a time of day lies
reports.py   a filled row to a report
blanks.py    what the empty rows mean
"""
