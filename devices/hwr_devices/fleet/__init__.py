"""The workstation's side: signs and serves releases, and keeps track of the devices."""
