"""Sheets that a mapping file gives as SQL queries over the tables of an export.

export.py    runs a sheet's query, and gives the result as a table
syntax.py    finds the names in a query, and guards its arithmetic and comparisons
columns.py   finds a table's header, and reads its columns as numbers, dates or text
database.py  starts `engine.py`, which holds SQLite in a process of its own, and keeps it to the limits
tracing.py   finds the export's cell from which a cell of a result has come
"""
