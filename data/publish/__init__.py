"""The output folder: a plan is staged there whole, and then takes the last one's place in a single step."""
