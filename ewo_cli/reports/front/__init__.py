"""The page and the text of a cost-impact front."""
