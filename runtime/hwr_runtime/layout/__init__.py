"""Finds the writing on a whole page.

`outline` says where the paper lies in a scan, and `blank` does so by its print where the form has a
scan of the blank paper. `sheet` straightens it and removes its background, `printing` erases what
is printed, and `stamps` what the post has added. `zones` then takes a field's strokes, and `lines`
divides writing into lines. A document chooses between those two through its `locators`.
"""
