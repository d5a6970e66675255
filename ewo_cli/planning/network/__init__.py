"""A supply chain as the arrays that every method reads, and their making."""
