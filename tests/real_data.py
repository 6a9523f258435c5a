"""Where the real public tables are. Their terms keep them out of the repository."""

import os
from pathlib import Path

DATA = Path(os.environ.get("VAXOPT_DATA", Path(__file__).parents[2] / "shared" / "data"))
