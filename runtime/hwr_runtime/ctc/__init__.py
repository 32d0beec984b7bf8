"""Networks that read a line by connectionist temporal classification (CTC), and their decoders.

`network` runs hwr's own line network on ink that `normalising` has straightened, and `recogniser`
runs anyone else's. Either may look through one of the `views`. Both give `emissions`, which are
decoded freely by `prefixes`, with a model of spelling by `language`, or under `grammars`.
"""
