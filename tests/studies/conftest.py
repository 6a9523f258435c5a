import pandas as pd
import pytest


@pytest.fixture
def regions():
    """Made up."""
    return pd.DataFrame(
        {
            "region": ["NA", "01", "date"],
            "population": [1e5, 2e5, 4e5],
            "r0": [1.5, 2.0, 3.0],
            "infected": 0.001,
        }
    )
