"""Every table, declared once. Schemas, expectations, comments and the reference page derive from here."""
