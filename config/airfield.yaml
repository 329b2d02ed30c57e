# Long lenses on small drones: the airfield of docs/benchmarks.md.
# Every node reads this file and takes the names that it knows. The heads are in airfield_site.yaml.
/**:
  ros__parameters:
    scene: airfield
    cameras: 8
    targets: 2
    speed: 15.0
    lifetime: 0.0
    turn_acceleration: 3.0
    target_height: 0.3

    # Cameras: 10 frames a second, each in its own phase.
    output: pixels
    image_width: 1280
    image_height: 720
    bearing_noise: 0.0000546     # one pixel
    stagger: true
    bearing_delay: 0.3
    detection_probability: 0.9   # from clear_pixels on
    least_pixels: 4.0
    clear_pixels: 10.0
    joint_rate: 50.0

    # The cue, such as a radar.
    cue_rate: 1.0
    cue_noise: 5.0
    cue_delay: 0.5
    target_timeout: 3.0          # longer than the gap between two cues

    located_within: 1.0
    located_for: 0.7

    algorithm: auto
