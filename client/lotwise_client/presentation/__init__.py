"""What the terminal, the workbook and the report all show of a plan: its figures, its lists and their words."""
