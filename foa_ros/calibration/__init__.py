"""Each camera's errors, as `fleet/errors.py` models them, from a recording of shared targets.

`evidence` lets the tracker say which bearings belong together, `bundle_adjustment` fits cameras and
paths to them under the `priors`, `significance` and `observability` find what they show and what
they leave open, and `calibrate` repeats these in turn for its `result`.

Corrections have a row of that model's numbers for each camera, and while they are being fitted a
last one whose `SHIFT` is the cue's. Their `TURN` holds changes of yaw, pitch and roll, since those
are what a site states, and what is found or left one by one.
"""
