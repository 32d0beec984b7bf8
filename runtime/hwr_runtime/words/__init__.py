"""Scores cleaned writing against a lexicon, and decides whether to accept the best class.

`scoring` computes the fused scores and `decision` turns them into a result. `loading` builds both
from a bundle. The trainer builds them from a model folder, so that it calibrates and studies the
very code that a device runs.
"""
