"""Make-and-pack scheduling: one factory, about one week."""
