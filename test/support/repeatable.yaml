# Each assignment then depends on its own detections alone, so the library can check it.
/**:
  ros__parameters:
    stickiness: 0.0
    time_limit: 20.0
    groups: 2
    lifetime: 0.0
