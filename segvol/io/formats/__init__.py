"""From bytes to a sheet of cells: text, workbooks, columnar files and archives."""
