"""One module per request kind: its request, its result and how it is computed."""
