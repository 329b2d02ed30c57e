# The heads of airfield_zoom_site.yaml as ONVIF cameras. sim_node serves them on loopback, and
# onvif_node drives them. Both need the same FOA_CAMERA_PASSWORD in their environment; any will do.
version: 1
cameras:
  - &head
    id: camera_0
    max_speed_deg: 100
    max_acceleration_deg: 300
    latency: 0.2
    zoom_deg: [2, 60]
    zoom_seconds: 4
    onvif: &onvif
      url: http://127.0.0.1:18080/onvif/device_service
      user: admin
      password_env: FOA_CAMERA_PASSWORD
      pan_span_deg: [-180, 180]
      tilt_span_deg: [-90, 90]
      zoom_table_deg: [[0, 60], [0.05, 43.6], [0.1, 34.4], [0.2, 22.9], [0.3, 15.9], [0.4, 11.4],
                       [0.5, 8.25], [0.6, 6.09], [0.7, 4.54], [0.8, 3.4], [0.9, 2.6], [1, 2]]
  - {<<: *head, id: camera_1, onvif: {<<: *onvif, url: 'http://127.0.0.1:18081/onvif/device_service'}}
  - {<<: *head, id: camera_2, onvif: {<<: *onvif, url: 'http://127.0.0.1:18082/onvif/device_service'}}
  - {<<: *head, id: camera_3, onvif: {<<: *onvif, url: 'http://127.0.0.1:18083/onvif/device_service'}}
  - {<<: *head, id: camera_4, onvif: {<<: *onvif, url: 'http://127.0.0.1:18084/onvif/device_service'}}
  - {<<: *head, id: camera_5, onvif: {<<: *onvif, url: 'http://127.0.0.1:18085/onvif/device_service'}}
  - {<<: *head, id: camera_6, onvif: {<<: *onvif, url: 'http://127.0.0.1:18086/onvif/device_service'}}
  - {<<: *head, id: camera_7, onvif: {<<: *onvif, url: 'http://127.0.0.1:18087/onvif/device_service'}}
