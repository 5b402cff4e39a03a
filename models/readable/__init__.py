"""The mathematics in Pyomo, with one named constraint per equation, for any solver that Pyomo drives."""
