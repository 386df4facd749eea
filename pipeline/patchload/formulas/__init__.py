"""One module per code edition or author, and the catalogue. Private."""
