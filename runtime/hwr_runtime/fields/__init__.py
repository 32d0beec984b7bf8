"""Reads the fields of a form: lines of text, and numbers.

`normalising` straightens the cleaned writing, `network` turns it into a probability for each symbol
in each column, and the field's kind in `kinds` decodes those into values. `reading` runs these
steps and decides whether to accept the best value.
"""
