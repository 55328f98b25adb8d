"""Fitting a scanner's geometry: the right one is that in which some small volume explains the views best."""
