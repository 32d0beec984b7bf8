"""Reads a whole page as a document: two fields that check each other.

`spec` is the form's `[document]` table. `reader` has the stages that all documents share, and
`cheque` and `address` each have their own cross-check.
"""
