"""The page of a supply plan."""
