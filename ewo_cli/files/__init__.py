"""Tables in (YAML, CSV, workbooks) and result folders out. Knows neither schedules nor plans."""
