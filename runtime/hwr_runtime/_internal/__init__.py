"""Helpers that all of hwr's packages share: array types, schemas, files and limits."""
