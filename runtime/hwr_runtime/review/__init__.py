"""The review queue: images that a person should look at, and what that person decided.

`keeping` puts `items` into a `queue` as they are read, `desk` hands them to people, `outcomes`
gives their answers back, and `rates` says what they show about the reader. Beneath the queue are
its `database` and its `retention`. docs/review.md says what is kept, and for how long.
"""
