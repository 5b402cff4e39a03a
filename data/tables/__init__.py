"""The vocabulary: settings, the calendar, findings, and every table, declared once."""
