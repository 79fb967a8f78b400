"""Problems and plans as workbooks and as folders of CSV files.

schema.py   the terms in which sheets and columns are declared
layout.py   every sheet and column, declared once: it drives reading, writing, the template and the manual
people_layout.py, materials_layout.py, replan_layout.py, plan_layout.py   the same for people, netting, replans, plans
grid/       files to cells and back; knows nothing of lotwise
values/     a cell to a field's value and back
tables/     one sheet's table to our columns, with the faults and notes of a read
queries/    the SQL of a mapping file to tables
actuals/    dispatch lists that are filled in, to progress
reading/    sheets to a Problem, or back to a plan
writing/    a Problem, a plan or the template to sheets
"""
