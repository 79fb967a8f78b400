"""Files as tables of cells. `xlsx_*` and `csv_*` read to `cells.Table` and write from `pages.Page`."""
