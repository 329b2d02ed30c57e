"""Which of the cameras' rays belong to which track, and which start one."""
