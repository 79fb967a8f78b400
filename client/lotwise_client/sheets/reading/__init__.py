"""From the tables of a workbook or folder to a Problem. `problem.read_sheets` is the way in."""
