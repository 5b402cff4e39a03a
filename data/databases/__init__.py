"""Other people's databases: their addresses, connections to PostgreSQL, and publishing there."""
