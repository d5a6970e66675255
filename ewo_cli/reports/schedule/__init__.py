"""The page and the text of a schedule."""
