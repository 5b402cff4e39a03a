"""Table declarations, settings, readers, the warehouse and publishing."""
