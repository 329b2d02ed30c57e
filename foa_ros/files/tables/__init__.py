"""Tables in any format, to rows with known columns: one reader for each format, and the rules."""
