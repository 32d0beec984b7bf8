"""Closed-set members: one model of all the classes, refitted whenever one of them changes."""
