# The heads of robots.yaml. Each id is its robot's namespace.
version: 1
cameras:
  - &head {id: camera_0, offset: [0, 0, 1.2], field_of_view_deg: 60, max_range: 40, max_speed_deg: 90, latency: 0.1}
  - {<<: *head, id: camera_1}
  - {<<: *head, id: camera_2}
  - {<<: *head, id: camera_3}
  - {<<: *head, id: camera_4}
  - {<<: *head, id: camera_5}
