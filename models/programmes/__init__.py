"""The exact dynamic programmes. Their states are running totals: what has been made, and what has been shipped."""
