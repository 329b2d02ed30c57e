"""Each mount's yaw, pitch, roll and time offset, from a recording of shared targets.

`evidence` lets the tracker say which bearings belong together, `bundle_adjustment` fits mounts and
paths to them, `observability` finds what they leave open, and `calibrate` repeats these in turn.
"""
