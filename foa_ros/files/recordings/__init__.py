"""Input through time, as a node would hear it: bags, and tables of bearings, pixels or tracks."""
