"""A form: the fields and the document of one kind of paper, as stored and as loaded."""
