"""`fit`, `select` and `simulate`, their results, and saved results."""
