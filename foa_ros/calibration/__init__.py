"""Each camera's errors, as `fleet/errors.py` models them, from a recording of shared targets.

`start/` finds orientations and clocks roughly, from no guess. From there `matching` takes turns:
`evidence` lets the tracker say which bearings belong together, and `bundle_adjustment` fits cameras
and paths to them under the `priors`. `fitting` chooses what is fitted, by its `significance`, its
`observability` and any `misplacement`. `failure` judges the fit, and `calibrate` has the `result`.

Corrections have a row of that model's numbers for each camera, and while they are being fitted a
last one whose `SHIFT` is the cue's. Their `TURN` holds changes of yaw, pitch and roll, since those
are what a site states, and what is found or left one by one.
"""
