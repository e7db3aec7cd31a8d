"""How forecasts fare on real markets."""
