"""The SQL store, which is the only truth about datasets, jobs, schedules and keys."""
