"""The generators and edges of every family, with their derivatives and frailties."""
