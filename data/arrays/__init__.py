"""From checked tables to the arrays of the models, and back to result tables."""
