# What a lidar's plane misses. It needs the camera of config/camera.yaml.
format: 1
start: [0, 0, 0]
goal: [15, 0, 0]
walls:
  - [[-1, -2.5], [16, -2.5], [16, 2.5], [-1, 2.5], [-1, -2.5]]
boxes:
  # A table, between whose legs the robot would fit.
  - [2.5, -0.9, 3.4, 0.7, 0.70, 0.74]
  - [2.5, -0.9, 2.55, -0.85, 0, 0.7]
  - [2.5, 0.65, 2.55, 0.7, 0, 0.7]
  - [3.35, -0.9, 3.4, -0.85, 0, 0.7]
  - [3.35, 0.65, 3.4, 0.7, 0, 0.7]
  # A beam that is high enough, and a box of 8 cm.
  - [6, -2.5, 6.2, 2.5, 1.15, 1.35]
  - [8.5, -0.3, 8.8, 0.7, 0, 0.08]
# Stairs down.
drops:
  - [11.5, -2.5, 11.8, 0.6, 0.17]
  - [11.8, -2.5, 12.1, 0.6, 0.34]
  - [12.1, -2.5, 13, 0.6, 0.51]
