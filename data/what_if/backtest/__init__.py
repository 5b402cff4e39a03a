"""Past periods, replayed: which ones, what was known on each night, what then came, and the cases side by side."""
