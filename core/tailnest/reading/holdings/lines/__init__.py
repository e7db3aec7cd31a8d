"""From the rows of a table to lines that are each one holding, checked against the table itself."""
