"""Reads the fields of a form: lines, numbers, amounts, dates and names.

A field's kind, in `kinds`, says how a network's emissions are decoded into values. Its `members`
each do that with one network and one view, and its `ensemble` fuses them as its `spec` says.
`reader` has the stages for a cropped field. A name or a postcode among other writing is one of the
`sightings` on a `line`, and the costly members look again at just its place, from `places`.
"""
