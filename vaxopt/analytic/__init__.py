"""The independent witness: closed forms and quadrature, with no solver and no declared model."""
