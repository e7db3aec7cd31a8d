"""What scheduled runs publish: limits judged, changes explained, breaches, the record and the overview."""
