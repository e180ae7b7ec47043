# One for each lidar that has been heard.

LidarTiming[] lidars
