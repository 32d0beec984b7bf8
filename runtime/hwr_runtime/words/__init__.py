"""Scores cleaned writing against a lexicon, and decides whether to accept the best class."""
