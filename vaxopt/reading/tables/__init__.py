"""Finding a table in a grid of cells, and reading its columns."""
