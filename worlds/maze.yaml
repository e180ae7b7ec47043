# A maze of 4 m lanes, wide enough for config/tug.yaml to turn about in. The lane that looks shortest is a dead end.
format: 1
start: [3.5, 2, 0]
goal: [18, 14, 0]
time_limit: 240
walls:
  - [[0, 0], [20, 0], [20, 16], [0, 16], [0, 0]]
  - [[0, 4], [8, 4], [8, 8], [4, 8]]
  - [[12, 0], [12, 4], [16, 4]]
  - [[4, 12], [20, 12]]
  - [[12, 8], [12, 12]]
  - [[16, 8], [16, 12]]
