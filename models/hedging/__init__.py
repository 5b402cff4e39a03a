"""From the forecast's past errors to their price in a window. docs/hedging.md gives the mathematics."""
