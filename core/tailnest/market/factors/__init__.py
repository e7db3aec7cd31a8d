"""What the columns of a table are: prices, exchange rates, points of curves, spreads and volatilities."""
