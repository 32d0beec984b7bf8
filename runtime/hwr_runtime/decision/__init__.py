"""What words, fields and documents share on their way to a result.

A `reader` consults its `members` and gives a `verdict`, which is accepted or rejected under a
`calibration`.
"""
