"""The cameras' errors, learnt while tracking, and what their doubt does to gates and claims.

Once a second `pieces` eliminates each target's path from its rays, as in a multi-state constraint
Kalman filter. What is left teaches the `error_filter`, or tells `knocks` that a mount is off.
"""
