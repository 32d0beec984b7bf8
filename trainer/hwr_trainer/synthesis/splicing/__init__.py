"""Writes new Arabic text in a real person's hand, from the letters of what that person did write.

`cutting` parts a transcribed line into its letters, `culling` finds the bad cuts, and `hands` joins
the letters up again in a new order. A network that trains on these sees real ink, and cannot learn
its few texts by heart.
"""
