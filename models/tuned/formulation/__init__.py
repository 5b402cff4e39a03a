"""From a window to a program, and from its values back to a plan."""
