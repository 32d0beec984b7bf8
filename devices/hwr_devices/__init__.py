"""Signed updates: `fleet` publishes and serves them, and `agent` installs them on a device.

The commands and the server's routes are public. No Python name here is.
"""
