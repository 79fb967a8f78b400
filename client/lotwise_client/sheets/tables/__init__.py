"""Binds the table of any one sheet to our columns, reads its cells, and collects the faults and notes."""
