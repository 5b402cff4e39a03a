"""From typed cells to what each row means for a period: its span, its unit, and its share beside the other rows."""
