"""The rows of the tables that explain a plan."""
