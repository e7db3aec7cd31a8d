"""Finding the parameters of flat and nested copulas."""
