"""The part of training that sees all classes together: closed-set members, their selection and
weights, the cascade, and the tables of trained combiners. It is redone whenever a class changes.
"""
