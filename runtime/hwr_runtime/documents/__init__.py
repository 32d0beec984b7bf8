"""Reads a whole page as a document: two fields that check each other.

`reading` finds the sheet and its fields, and decides whether to accept the answer. `cheque` and
`address` each fuse their two fields into a `verdict`, the latter from its `sightings`.
"""
