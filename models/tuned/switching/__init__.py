"""Good settings of the switches for programs that are too hard to prove: trucks and setups at real size."""
