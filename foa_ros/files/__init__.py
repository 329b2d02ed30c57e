"""Sites, tables, maps and bags."""
