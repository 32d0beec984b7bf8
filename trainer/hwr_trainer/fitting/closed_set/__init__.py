"""The training that sees all classes together, and is repeated whenever a class changes.

It fits closed-set members, selects and weighs them, and builds the cascade and a combiner's tables.
"""
