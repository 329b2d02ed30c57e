"""What people see in RViz: markers, frames and the saved view."""
