# Cameras on robots that do not quite know where they are: the robots of docs/benchmarks.md.
# Every node reads this file and takes the names that it knows. The heads are in robots_site.yaml.
/**:
  ros__parameters:
    scene: robots
    cameras: 6
    pose_error: 0.15
    heading_error: 0.01745       # 1 degree
    sway: 0.01222                # 0.7 degrees

    # Walkers.
    targets: 3
    speed: 1.3
    lifetime: 0.0
    turn_acceleration: 1.0
    target_height: 1.7
    height_spread: 0.0412        # 7 cm
    target_width: 0.5

    # Cameras: 10 frames a second, each in its own phase.
    output: pixels
    image_width: 1280
    image_height: 720
    bearing_noise: 0.0009        # one pixel
    box_wander: 0.07
    stagger: true
    bearing_delay: 0.1
    detection_probability: 0.9
    occlusion: true
    joint_rate: 50.0
    cue: false
    located_on_floor: true

    target_size: 1.7
    algorithm: auto

/**/assigner:
  ros__parameters:
    look_around: true
