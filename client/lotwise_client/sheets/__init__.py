"""Problems and plans as workbooks and as folders of CSV files.

layout/       every sheet and column of a problem, declared once
plan_layout/  the same for a plan
grid/         files to cells and back; knows nothing of lotwise
values/       a cell to a field's value and back
tables/       one sheet's table to our columns, with the faults and notes of a read
queries/      the SQL of a mapping file to tables
actuals/      dispatch lists that are filled in, to progress
reading/      sheets to a Problem, or back to a plan
writing/      a Problem, a plan or the template to sheets
"""
