# The heads of airfield.yaml, with zoom lenses. The simulator reports their poses.
version: 1
cameras:
  - &head {id: camera_0, max_speed_deg: 100, max_acceleration_deg: 300, latency: 0.2, zoom_deg: [2, 60], zoom_seconds: 4}
  - {<<: *head, id: camera_1}
  - {<<: *head, id: camera_2}
  - {<<: *head, id: camera_3}
  - {<<: *head, id: camera_4}
  - {<<: *head, id: camera_5}
  - {<<: *head, id: camera_6}
  - {<<: *head, id: camera_7}
