"""The training that sees all classes together, and is repeated whenever a class changes.

It fits, selects and weights closed-set members, and builds the cascade and a combiner's tables.
"""
