"""What one day's scenarios say of a portfolio: its risk, and where that comes from."""
