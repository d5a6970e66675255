"""`make bench`: each default method beside its peers, as whole commands, in one run and under one limit."""
