// Carries the topics of bridge.yaml and camera_bridge.yaml, for machines that have Gazebo but no ros_gz.

#include <gz/msgs/clock.pb.h>
#include <gz/msgs/laserscan.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/pointcloud_packed.pb.h>
#include <gz/msgs/pose_v.pb.h>
#include <gz/msgs/twist.pb.h>
#include <rcl/error_handling.h>
#include <rcl/rcl.h>

#include <geometry_msgs/msg/twist.hpp>
#include <gz/transport/Node.hh>
#include <iostream>
#include <nav_msgs/msg/odometry.hpp>
#include <rosgraph_msgs/msg/clock.hpp>
#include <rosidl_typesupport_cpp/message_type_support.hpp>
#include <sensor_msgs/msg/laser_scan.hpp>
#include <sensor_msgs/msg/point_cloud2.hpp>
#include <tf2_msgs/msg/tf_message.hpp>

namespace {

void Require(rcl_ret_t code) {
  if (code == RCL_RET_OK) return;
  std::cerr << "bridge: " << rcl_get_error_string().str << std::endl;
  std::_Exit(EXIT_FAILURE);
}

// Gazebo keeps frame names among a header's free-form data.
std::string Named(const gz::msgs::Header &header, const std::string &key) {
  for (const auto &item : header.data()) {
    if (item.key() == key && !item.value().empty()) return item.value(0);
  }
  return {};
}

auto Stamp(const gz::msgs::Time &time) {
  return builtin_interfaces::msg::Time().set__sec(time.sec()).set__nanosec(time.nsec());
}

auto Header(const gz::msgs::Header &header) {
  return std_msgs::msg::Header().set__stamp(Stamp(header.stamp())).set__frame_id(Named(header, "frame_id"));
}

template <class Triple = geometry_msgs::msg::Vector3>
Triple Vector(const gz::msgs::Vector3d &vector) {
  return Triple().set__x(vector.x()).set__y(vector.y()).set__z(vector.z());
}

auto Rotation(const gz::msgs::Quaternion &q) {
  return geometry_msgs::msg::Quaternion().set__x(q.x()).set__y(q.y()).set__z(q.z()).set__w(q.w());
}

auto Clock(const gz::msgs::Clock &clock) { return rosgraph_msgs::msg::Clock().set__clock(Stamp(clock.sim())); }

auto Transforms(const gz::msgs::Pose_V &poses) {
  tf2_msgs::msg::TFMessage message;
  for (const auto &pose : poses.pose()) {
    geometry_msgs::msg::TransformStamped link;
    link.set__header(Header(pose.header())).set__child_frame_id(Named(pose.header(), "child_frame_id"));
    link.transform.set__translation(Vector(pose.position())).set__rotation(Rotation(pose.orientation()));
    message.transforms.push_back(link);
  }
  return message;
}

auto Odometry(const gz::msgs::Odometry &odometry) {
  nav_msgs::msg::Odometry message;
  message.set__header(Header(odometry.header())).set__child_frame_id(Named(odometry.header(), "child_frame_id"));
  message.pose.pose.position = Vector<geometry_msgs::msg::Point>(odometry.pose().position());
  message.pose.pose.orientation = Rotation(odometry.pose().orientation());
  message.twist.twist.set__linear(Vector(odometry.twist().linear())).set__angular(Vector(odometry.twist().angular()));
  return message;
}

// Of a lidar with one ring.
auto Scan(const gz::msgs::LaserScan &scan) {
  sensor_msgs::msg::LaserScan message;
  message.header.set__stamp(Stamp(scan.header().stamp())).set__frame_id(scan.frame());
  message.set__angle_min(scan.angle_min()).set__angle_max(scan.angle_max()).set__angle_increment(scan.angle_step());
  message.set__range_min(scan.range_min()).set__range_max(scan.range_max());
  message.ranges = {scan.ranges().begin(), scan.ranges().end()};
  return message;
}

auto Cloud(const gz::msgs::PointCloudPacked &cloud) {
  sensor_msgs::msg::PointCloud2 message;
  message.set__header(Header(cloud.header())).set__width(cloud.width()).set__height(cloud.height());
  message.set__is_bigendian(cloud.is_bigendian()).set__point_step(cloud.point_step()).set__row_step(cloud.row_step());
  for (const auto &field : cloud.field()) {
    // Both list the same types in the same order, but ROS counts from 1.
    message.fields.emplace_back().set__name(field.name()).set__offset(field.offset()).set__count(field.count());
    message.fields.back().datatype = field.datatype() + 1;
  }
  message.data = {cloud.data().begin(), cloud.data().end()};
  return message;
}

class Bridge {
 public:
  Bridge() {
    auto options = rcl_get_zero_initialized_init_options();
    Require(rcl_init_options_init(&options, rcl_get_default_allocator()));
    Require(rcl_init(0, nullptr, &options, &context));
    auto nodeOptions = rcl_node_get_default_options();
    nodeOptions.enable_rosout = false;
    Require(rcl_node_init(&node, "gz_bridge", "", &context, &nodeOptions));
  }

  template <class From, class To>
  void Forward(const std::string &gazeboTopic, const char *rosTopic, To (*convert)(const From &)) {
    const auto out = std::make_shared<rcl_publisher_t>(rcl_get_zero_initialized_publisher());
    const auto options = rcl_publisher_get_default_options();
    Require(rcl_publisher_init(out.get(), &node, TypeOf<To>(), rosTopic, &options));
    const std::function<void(const From &)> publish = [out, convert](const From &original) {
      const To message = convert(original);
      Require(rcl_publish(out.get(), &message, nullptr));
    };
    gazebo.Subscribe(gazeboTopic, publish);
  }

  // Until a signal ends the process.
  [[noreturn]] void PassOnCommands(const char *topic) {
    auto out = gazebo.Advertise<gz::msgs::Twist>(topic);
    auto in = rcl_get_zero_initialized_subscription();
    const auto options = rcl_subscription_get_default_options();
    Require(rcl_subscription_init(&in, &node, TypeOf<geometry_msgs::msg::Twist>(), topic, &options));
    auto waitSet = rcl_get_zero_initialized_wait_set();
    Require(rcl_wait_set_init(&waitSet, 1, 0, 0, 0, 0, 0, &context, rcl_get_default_allocator()));
    while (true) {
      Require(rcl_wait_set_clear(&waitSet));
      Require(rcl_wait_set_add_subscription(&waitSet, &in, nullptr));
      Require(rcl_wait(&waitSet, -1));
      geometry_msgs::msg::Twist twist;
      while (rcl_take(&in, &twist, nullptr, nullptr) == RCL_RET_OK) {
        gz::msgs::Twist command;
        command.mutable_linear()->set_x(twist.linear.x);
        command.mutable_linear()->set_y(twist.linear.y);
        command.mutable_angular()->set_z(twist.angular.z);
        out.Publish(command);
      }
    }
  }

 private:
  template <class Message>
  static const rosidl_message_type_support_t *TypeOf() {
    return rosidl_typesupport_cpp::get_message_type_support_handle<Message>();
  }

  rcl_context_t context = rcl_get_zero_initialized_context();
  rcl_node_t node = rcl_get_zero_initialized_node();
  gz::transport::Node gazebo;
};

}  // namespace

int main() {
  Bridge bridge;
  bridge.Forward("/clock", "/clock", Clock);
  bridge.Forward("/tf", "/tf", Transforms);
  bridge.Forward("/odom", "odom", Odometry);
  bridge.Forward("/scan", "scan", Scan);
  bridge.Forward("/depth/points", "points", Cloud);
  bridge.PassOnCommands("/cmd_vel");
}
