"""Decodes the line network's output under a finite-state grammar.

`building` makes a grammar from words, and `automaton` stores and loads it. `search` finds the
likeliest values of a whole line, or those that are written anywhere within it. `names` and `codes`
are the two grammars that a device builds for itself, from the lexicon and from a number's lengths.
"""
