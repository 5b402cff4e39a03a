"""Rows and columns that no plan breaks, but that the relaxation of trucks and setups does. They raise the bound."""
