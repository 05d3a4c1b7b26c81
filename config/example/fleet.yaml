# Three rovers round the synthetic field, for `nsr plan`, `nsr simulate` and fleet.launch.py.
version: 1
robots:
  - {name: south, robot: small_rover.yaml, depot: [0, 0], batteries: 2}
  - {name: east, robot: small_rover.yaml, depot: [35, 20]}
  - {name: north, robot: small_rover.yaml, depot: [0, 30], end: [33, 40]}
