"""`hwr-serve`: reading over HTTP, a page to try it, and a page to review a queue.

`application` joins the routes of `reading` and `review` behind `guard`, and `refusals` words
their errors. `answers` says what a reviewer's typing means, with `typed` and `lexicon`.
`pages` has the browser's files, and the routes' OpenAPI description.
"""
