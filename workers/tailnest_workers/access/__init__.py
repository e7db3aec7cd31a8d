"""What a key may see and change, and the trail of what was changed. It all hangs on `store/caller.py`."""
