"""The chores that keep the store and the broker in step."""
