"""The order of the steps, and schedules."""

import os

# Prefect reads this as it loads.
os.environ.setdefault("DO_NOT_TRACK", "1")
