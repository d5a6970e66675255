"""The published methods, as PuLP models. Each is a restriction, so what its solver proves says nothing of the plant."""
