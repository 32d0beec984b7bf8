"""One reader for each form that labelled images and lexicons come in."""
