"""Turns a recipe, samples and spellings into a model.

`intake` checks the data, and `pipeline` runs the stages. `enrolment` fits each class by itself.
What follows that differs for open and closed recipes, and is behind the one interface in `schemes`.
"""
