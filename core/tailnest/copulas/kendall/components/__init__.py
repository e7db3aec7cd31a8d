"""The flat copulas of a Kendall tree, with their Kendall functions and level sets."""
