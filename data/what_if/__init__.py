"""Scenarios, and the tables that set their outcomes side by side."""
