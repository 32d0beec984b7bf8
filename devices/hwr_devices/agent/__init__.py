"""Runs on a device: fetches, verifies and activates releases, and reports how it went."""
