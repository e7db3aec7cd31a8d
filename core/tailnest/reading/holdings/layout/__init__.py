"""Finding the tables in a holdings file, and what each column is."""
