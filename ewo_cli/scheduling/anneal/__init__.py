"""Simulated annealing for plants of any size.

The packers' plan fixes when every batch is packed, and so gives each a window for mixing: from when a tank comes free
until it must start ageing. The mixers' routes are then a routing problem with time windows. A batch that misses its
window is not refused but charged for the hours, and the search drives those hours to zero.
"""
