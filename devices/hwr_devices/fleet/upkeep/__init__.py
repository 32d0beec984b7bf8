"""Looks after a repository over the years: copies, backups, pruning and permissions."""
