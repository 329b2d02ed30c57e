# The rig of `make live`: eight masts round a yard, with a store that matters and a road that does not.
version: 1
origin: {latitude: 47.3769, longitude: 8.5417, height: 408}
cameras:
  - &mast {id: north, position: [0, 75, 6], yaw_deg: -90, max_speed_deg: 60,
           max_acceleration_deg: 240, latency: 0.15, field_of_view_deg: 8}
  - {<<: *mast, id: tower, position: [60, 55, 6], yaw_deg: -135}
  - {<<: *mast, id: east, position: [80, 0, 6], yaw_deg: 180}
  - {<<: *mast, id: gate, position: [60, -60, 6], yaw_deg: 135}
  - {<<: *mast, id: south, position: [0, -75, 6], yaw_deg: 90}
  - {<<: *mast, id: pump, position: [-60, -60, 6], yaw_deg: 45}
  - {<<: *mast, id: west, position: [-80, 0, 6], yaw_deg: 0}
  - {<<: *mast, id: shed, position: [-60, 55, 6], yaw_deg: -45}
walls:
  - [[22, 60], [42, 60]]
zones:
  - {id: store, polygon: [[-35, 5], [5, 5], [5, 40], [-20, 40], [-35, 25]], priority: 5}
  - {id: road, polygon: [[-90, -52], [90, -52], [90, -32], [-90, -32]], ignore: true}
