"""`hwr-serve`: reading over HTTP, a page to try it, and a page to review a queue.

`application` joins the routes of `reading` and `review` behind `guard`.
`pages` has the browser's files, and the routes' OpenAPI description.
"""
