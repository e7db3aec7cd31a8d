"""What a portfolio loses under stress: one file for each kind of scenario."""
