"""The order of the steps, and schedules."""
