"""A result as Plotly figures."""
