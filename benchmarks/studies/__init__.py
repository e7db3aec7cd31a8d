"""Statistical studies: the papers' tables, and how forecasts and tests fare."""
