"""Read users' files: text, workbooks, tables of specimens and load records."""
