"""What a command prints or writes: results and scenes as text, tables and GeoJSON."""
