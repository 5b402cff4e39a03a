"""One thin step each, and how Prefect wraps them."""
