"""A file as named columns of cells: its formats, headers, units and numbers."""
