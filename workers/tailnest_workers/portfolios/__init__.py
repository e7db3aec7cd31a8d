"""Stored portfolios: their definitions, their dated holdings, and the requests that name them."""
