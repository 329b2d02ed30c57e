"""The cameras through time: their poses, frames, lenses and heads, without ROS."""
