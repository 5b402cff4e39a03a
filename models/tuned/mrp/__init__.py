"""Large factories: MRP level by level, with each item's lots chosen by dynamic programming, and a bound."""
