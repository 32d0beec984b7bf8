"""The update agent on a device: fetches, verifies and activates releases, and sends reports."""
