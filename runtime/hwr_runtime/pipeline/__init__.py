"""From a bundle's file and some images to results.

`pipeline` is the whole way from a scan to a `Result`, and the place to start reading. `loading`
makes a model of the file, and `following` replaces that model when the file changes.
"""
