# The walls of ward.sdf.
image: ward.png
resolution: 0.05
origin: [-2.2, -5.6, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
