"""One thin step each, and how Prefect wraps them."""

import os

# Great Expectations reads this as it loads.
os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
