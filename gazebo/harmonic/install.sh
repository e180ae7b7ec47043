# shellcheck shell=bash
# Finds Gazebo Harmonic and a bridge to ROS, or installs them. Needs scripts/setup/gazebo.sh and a sourced ROS 2.

install_harmonic() {
    say "Installing Gazebo Harmonic into $1 (3 GB)"
    from_conda_forge "$1" gz-sim8
}

compile_bridge() {
    local folder=$1 prefix=${1%/*} ros flags=() package
    say "Compiling the bridge between Gazebo and ROS"
    mkdir "$folder"
    for ros in ${AMENT_PREFIX_PATH//:/ }; do
        flags+=("-L$ros/lib")
        for package in "$ros"/include/*/; do
            flags+=(-isystem "$package")
        done
    done
    # Protobuf's headers call Abseil, and all of conda-forge needs its own, newer C++ library.
    logged "$folder/build.log" c++ -std=c++17 -O1 -Wall -DPROTOBUF_USE_DLLS "${repo:?}/gazebo/harmonic/bridge.cc" \
        -o "$folder/bridge" "${flags[@]}" -lrcl -lrcutils \
        -l{geometry,nav,rosgraph,sensor,tf2}_msgs__rosidl_typesupport_cpp \
        -isystem"$prefix"/include{,/gz/{math7,msgs10,transport13,utils2}} \
        -Wl,--as-needed "$prefix"/lib/lib{gz-transport13,gz-msgs10,protobuf,stdc++}.so "$prefix"/lib/libabsl_log*.so \
        -Wl,-rpath,"$prefix/lib",--allow-shlib-undefined
}

# Sets gazebo_bridge, and gazebo_prefix unless Gazebo is the user's.
# shellcheck disable=SC2034 # for the script that sources this file
use_harmonic() {
    local ros folder
    for ros in ${AMENT_PREFIX_PATH//:/ }; do
        gazebo_prefix='' gazebo_bridge=$ros/lib/ros_gz_bridge/parameter_bridge
        [[ -x $gazebo_bridge ]] && gz sim --versions &>/dev/null && return
    done
    gazebo_prefix=${cache:?}/conda-gz-sim8
    [[ -e $gazebo_prefix/.complete ]] ||
        need micromamba "install either it, or Gazebo with its bridge: apt install ros-$ROS_DISTRO-ros-gz"
    compgen -G '/usr/share/glvnd/egl_vendor.d/*.json' >/dev/null ||
        die "the lidar needs EGL to render: apt install libegl-mesa0 libgl1-mesa-dri"
    folder=$gazebo_prefix/bridge-$({ cat "$repo/gazebo/harmonic/bridge.cc" && echo "$AMENT_PREFIX_PATH"; } | digest)
    once "$gazebo_prefix" install_harmonic
    once "$folder" compile_bridge
    gazebo_bridge=$folder/bridge
}
