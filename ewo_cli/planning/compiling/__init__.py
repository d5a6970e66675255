"""The parts of `compile.py`."""
