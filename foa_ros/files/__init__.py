"""Scene files, tables, bags and pictures."""
