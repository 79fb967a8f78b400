"""An ERP's confirmations, which count parts by order and operation, as reports on batches.

sheet.py          reads and checks the rows; the way in
part_counts.py    shares an order's parts among its batches
batch_reports.py  says where each batch then stands
"""
