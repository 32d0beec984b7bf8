"""Improves a model with what people decided in a review queue. docs/review.md has the method.

`lessons` sorts the decisions, `recalibrating` refits the confidence to them, `comparing` judges the
result on those held back, and `record` remembers which have been learnt.
"""
