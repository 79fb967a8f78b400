"""Problems and plans as workbooks and as folders of CSV files.

layout.py   every sheet and column, declared once: it drives reading, writing, the template and the manual
grid/       files to cells and back; knows nothing of lotwise
values/     a cell to a field's value and back
reading/    sheets to a Problem
writing/    a Problem, a plan or the template to sheets
"""
