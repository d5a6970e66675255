"""The parts of the solver-free check. They read the instance itself, never the network that the methods read."""
