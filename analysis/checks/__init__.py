"""`check` and `verify`."""
