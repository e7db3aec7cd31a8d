"""Who is calling, and which routes are theirs."""
