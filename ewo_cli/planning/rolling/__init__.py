"""Carrying out a plan week by week, and the chain that this leaves for the next plan."""
