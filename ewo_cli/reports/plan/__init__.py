"""The page and the text of a supply plan."""
