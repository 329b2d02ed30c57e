"""The cameras' errors, learnt while tracking, and what their doubt does to gates and claims.

In each round `pieces` eliminates each target's path from its rays, as in a multi-state constraint
Kalman filter. What is left teaches the `error_filter`, or tells `knocks` that a mount is off.
On a robot, `drift` has the filter forget as fast as the pose changes. `noise` is what is left.
"""
