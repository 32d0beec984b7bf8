"""From a bundle's file and some images to results.

`loading` makes a model of the file, `following` replaces that model when the file changes, and
`reader` takes images through decoding, cleaning and scoring.
"""
