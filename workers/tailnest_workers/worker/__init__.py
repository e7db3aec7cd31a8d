"""A worker: a main process that keeps the leases, over three Celery pools whose processes compute the parts."""
