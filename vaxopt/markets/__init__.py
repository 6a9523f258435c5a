"""Vaccine markets: the first best, the firms' equilibria and the government's subsidy."""
