# The heads of rig.yaml, as the assigner should know them. The simulator reports their poses.
version: 1
cameras:
  - &head {id: camera_0, max_speed_deg: 60, max_acceleration_deg: 240, latency: 0.15, field_of_view_deg: 8}
  - {<<: *head, id: camera_1}
  - {<<: *head, id: camera_2}
  - {<<: *head, id: camera_3}
  - {<<: *head, id: camera_4}
  - {<<: *head, id: camera_5}
  - {<<: *head, id: camera_6}
  - {<<: *head, id: camera_7}
  - {<<: *head, id: camera_8}
  - {<<: *head, id: camera_9}
  - {<<: *head, id: camera_10}
  - {<<: *head, id: camera_11}
  - {<<: *head, id: camera_12}
  - {<<: *head, id: camera_13}
