"""Input through time, as a node would have heard it: bags, and tables of bearings or tracks."""
