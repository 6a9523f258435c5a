"""Worked examples on the public API. `python -m case_studies` regenerates them."""

STUDIES = ("endemic", "covid", "externalities", "sweden", "candidates", "us_states", "extending")
