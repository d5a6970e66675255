"""The mixed-integer model of a chain, whole or for one SKU, and the methods that solve it."""
