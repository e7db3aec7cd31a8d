"""A worker: a main process that keeps the leases, over two Celery pools whose processes compute the parts."""
