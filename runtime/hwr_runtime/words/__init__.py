"""Scores a word against a lexicon.

`reader` has the stages, `scoring` computes the fused scores, and `judge` turns them into a verdict.
`loading` builds these from a bundle. The trainer builds them from a model folder, so that it
calibrates and studies the very code that a device runs.
"""
