"""Fits a recipe's members, and runs them in numpy."""
