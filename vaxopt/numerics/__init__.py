"""Array types, and root finding for searches and starting points."""
