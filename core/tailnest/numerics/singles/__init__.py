"""Single precision for simulated losses: it fills twice the SIMD lanes, and errs far less than the sampling does."""
