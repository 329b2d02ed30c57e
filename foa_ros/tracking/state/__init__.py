"""What is known of each target: its filter, its track, and the table of all tracks."""
