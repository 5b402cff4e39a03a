"""From the outcomes of what-if cases to the tables that set them side by side."""
