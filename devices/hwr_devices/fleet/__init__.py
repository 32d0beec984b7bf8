"""Runs on the workstation: signs and serves releases, and keeps track of the devices."""
