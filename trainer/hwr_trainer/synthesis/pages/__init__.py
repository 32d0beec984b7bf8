"""Composes whole cheques and envelopes from pieces of writing, for the demo, tests and benchmarks.

Pages are at 200 dpi. A piece of writing is its darkness: uint8, with 0 for paper.
"""
