"""Portfolio risk from GARCH margins and hierarchical copulas."""
