# What a robot with a depth camera needs besides bridge.yaml.
- ros_topic_name: points
  gz_topic_name: /depth/points
  ros_type_name: sensor_msgs/msg/PointCloud2
  gz_type_name: gz.msgs.PointCloudPacked
  direction: GZ_TO_ROS
