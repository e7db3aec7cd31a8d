"""One file for each type of holding: its terms, and the legs that they come to."""
