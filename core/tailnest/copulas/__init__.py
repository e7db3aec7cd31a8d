"""Copula families, their documents and their estimators."""
