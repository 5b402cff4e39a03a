"""Solves a program to a proven gap. Knows columns and rows, and nothing of sites or products."""
