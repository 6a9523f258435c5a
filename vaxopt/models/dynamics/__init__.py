"""Epidemics as named compartments and the flows between them, turned into CasADi equations."""
