"""The SQL store, the job queue and the processes that work it."""
