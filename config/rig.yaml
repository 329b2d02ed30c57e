# An ordinary installation, with the faults that real ones have: the rig of docs/benchmarks.md.
# Every node reads this file and takes the names that it knows. The heads are in rig_site.yaml.
/**:
  ros__parameters:
    scene: yard                  # or frontier, sky
    speed: 10.0                  # metres a second
    targets: 6
    cameras: 14
    lifetime: 0.0
    turn_acceleration: 3.0       # targets go between random waypoints

    # Cameras: 10 frames a second, each in its own phase.
    field_of_view: 0.1396        # 8 degrees
    stagger: true
    report_all: true
    detection_probability: 0.9
    bearing_delay: 0.2

    # Heads.
    turn_rate: 1.0472            # 60 degrees a second
    head_acceleration: 4.1888    # 240 degrees a second squared
    head_latency: 0.15

    # The cue, such as a radar.
    cue_rate: 2.0
    cue_noise: 1.5
    cue_delay: 0.3

    algorithm: auto
