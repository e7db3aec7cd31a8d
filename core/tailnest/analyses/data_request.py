"""The base of requests that use a dataset."""

from tailnest.analyses.base import Request
from tailnest.data.selection import Selection


class DataRequest(Selection, Request):
    """A request that chooses assets and dates from a dataset."""
