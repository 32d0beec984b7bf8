"""Turns a recipe, samples and spellings into a model."""
