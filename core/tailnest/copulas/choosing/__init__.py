"""Choosing a family, a reflection and a cluster size by the tail that they give a portfolio."""
