"""The mathematics: an immutable problem in, a plan out."""
