"""From a file, as people save it, to a table of cells. Knows nothing about vaccines."""
