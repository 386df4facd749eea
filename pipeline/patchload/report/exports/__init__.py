"""Files that the report offers for download: the workbook, LaTeX tables and the data package."""
