"""Reading files, aligning them and turning them into returns."""
