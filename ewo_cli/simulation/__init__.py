"""`ewo simulate`: living through the weeks, with a new plan in each and a forecast that errs."""
