"""The fast planning method: SKUs are planned one at a time, and meet only in the prices of shared limits."""
