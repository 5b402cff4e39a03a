"""Other people's databases: their addresses, and connections to PostgreSQL."""
