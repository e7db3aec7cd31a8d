"""Requests that run by the calendar, the history that they keep, and the webhooks that report on them."""
