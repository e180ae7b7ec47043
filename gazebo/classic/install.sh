# shellcheck shell=bash
# Gazebo Classic 11 from conda-forge, and its world plug-in. Needs scripts/setup/gazebo.sh.

install_classic() {
    say "Installing Gazebo Classic 11 into $1 (3 GB)"
    from_conda_forge "$1" gazebo=11 pkg-config
}

compile_plugin() {
    local folder=$1 prefix=${1%/*} flags
    say "Compiling the world plug-in"
    mkdir "$folder"
    read -ra flags <<<"$(PKG_CONFIG_PATH=$prefix/lib/pkgconfig "$prefix/bin/pkg-config" --cflags --libs gazebo)"
    logged "$folder/build.log" c++ -O1 -shared -fPIC "${repo:?}/gazebo/classic/lockstep.cc" -o "$folder/lockstep.so" \
        "${flags[@]}" -std=c++17
}

# Sets gazebo_prefix and gazebo_plugin.
use_classic() {
    local folder
    gazebo_prefix=${cache:?}/conda-gazebo-11
    folder=$gazebo_prefix/plugin-$(digest <"$repo/gazebo/classic/lockstep.cc")
    once "$gazebo_prefix" install_classic
    once "$folder" compile_plugin
    # shellcheck disable=SC2034 # for the script that sources this file
    gazebo_plugin=$folder/lockstep.so
}
