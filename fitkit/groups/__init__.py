"""`compare` and `power`."""
