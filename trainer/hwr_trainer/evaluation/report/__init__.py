"""A report: its `content` as plain values, and the HTML `page` that shows it."""
