"""What a person reads of a result: text, pages, workbooks and comparisons. Nothing here solves."""
