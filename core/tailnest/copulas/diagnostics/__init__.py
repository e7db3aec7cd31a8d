"""What `fit` shows beside a copula, to judge it by."""
