"""The parts of `files.table`: one reader for each format, and the rules for cells and roles."""
