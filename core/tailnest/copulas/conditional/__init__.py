"""Drawing from a copula given the values of some of its assets."""
