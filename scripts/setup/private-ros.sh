# shellcheck shell=bash
# ROS 2 from community-built wheels, for machines without ROS. Needs common.sh.

# Sets the distribution whose wheels are used, and the release of Nav2 whose message layouts go with them.
# Humble and Lyrical have no wheels, so their layouts run on those of a neighbour.
choose_distribution() {
    distribution=${SIDESTEP_ROS_DISTRO:-jazzy}
    case $distribution in
    humble) wheels=jazzy nav2_release=1.1.20 ;;
    jazzy) wheels=jazzy nav2_release=1.3.13 ;;
    kilted) wheels=kilted nav2_release=1.4.2 ;;
    lyrical) wheels=kilted nav2_release=1.5.1 ;;
    *) die "SIDESTEP_ROS_DISTRO is '$distribution', but must be humble, jazzy, kilted or lyrical" ;;
    esac
}

activate_private_ros() {
    local prefix=$1 folder libraries=$1/lib
    for folder in "$prefix"/lib/python3*/site-packages/ros_*.libs; do
        libraries+=:$folder
    done
    export ROS_DISTRO=$wheels ROS_VERSION=2 ROS_PYTHON_VERSION=3
    export AMENT_PREFIX_PATH=$prefix CMAKE_PREFIX_PATH=$prefix PATH=$prefix/bin:$PATH
    export LD_LIBRARY_PATH=$libraries${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    # The libclang wheel comes without stddef.h and its kin, so bindgen borrows the C compiler's.
    LIBCLANG_PATH=$(echo "$prefix"/lib/python3*/site-packages/clang/native)
    BINDGEN_EXTRA_CLANG_ARGS="-isystem $(cc -print-file-name=include)"
    export LIBCLANG_PATH BINDGEN_EXTRA_CLANG_ARGS
}

repair_wheels() {
    local prefix=$1 python_headers numpy_headers library needed
    python_headers=$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')
    numpy_headers=$(python -c 'import numpy; print(numpy.get_include())')
    # The CMake files name include folders of the machine that built the wheels.
    grep -rlZ /opt/python "$prefix/share" | xargs -0 sed -i -E \
        -e "s|/opt/python/[^;\"]*/numpy/_?core/include|$numpy_headers|g" \
        -e "s|/opt/python/[^;\"]*/include/python3[.0-9]*|$python_headers|g"
    [[ -e $prefix/lib/librmw_implementation.so ]] || ln -s librmw_fastrtps_cpp.so "$prefix/lib/librmw_implementation.so"
    # These ask for Python bindings, which cannot load into a process without Python.
    for library in "$prefix"/lib/librcl{,_action,_lifecycle}.so; do
        for needed in $(patchelf --print-needed "$library" | grep _generator_py); do
            patchelf --remove-needed "$needed" "$library"
        done
    done
}

# Drops the lines of an interface file that are marked for other distributions, and the file if none is left.
select_layout() {
    sed -i -E -e "/# not $distribution/d" -e "/# only/{/ $distribution/!d}" -e 's/ *#.*//' "$1"
    [[ -s $1 ]] || rm "$1"
}

# Unoptimised, since these only copy fields and there are many files to compile.
generate_interfaces() {
    local prefix=$1 package=$2 version=$3 file given=${repo:?}/scripts/setup/interfaces source=$1/interfaces-$2
    cp -r "$given/$package" "$source"
    for file in "$source"/*/*; do
        select_layout "$file"
    done
    cp "$given/CMakeLists.txt" "$source"
    sed "s/PACKAGE/$package/; s/VERSION/$version/" "$given/package.xml" >"$source/package.xml"
    logged "$prefix/$package.log" cmake -S "$source" -B "$source/build" -DPACKAGE="$package" \
        -DCMAKE_INSTALL_PREFIX="$prefix" -DBUILD_TESTING=OFF
    logged "$prefix/$package.log" cmake --build "$source/build" --parallel "$(nproc)" --target install
    rm -rf "$source"
}

install_private_ros() {
    local prefix=$1 package job jobs=() failures=0
    [[ $(uname -sm) == "Linux x86_64" ]] || die "the ROS wheels are for x86-64 Linux: install ROS 2 and source it"
    python3 -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' ||
        die "the ROS wheels need Python 3.10 to 3.13, not $(python3 --version)"
    [[ -e $(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h ]] ||
        die "Python's headers are missing: apt install python3-dev"
    say "No ROS 2 is sourced, so a private one goes into $prefix"
    say "1/3 Installing ROS 2 ${wheels^} wheels (400 MB)"
    make_venv "$prefix" "${repo:?}/scripts/setup/ros-$wheels.txt"
    activate_private_ros "$prefix"
    say "2/3 Adapting them to this machine"
    repair_wheels "$prefix"
    say "3/3 Generating tf2_msgs, ackermann_msgs, bond, and nav2_msgs as in ${distribution^}"
    # Side by side, since much of each build can use only one core.
    for package in nav2_msgs="$nav2_release" {tf2_msgs,ackermann_msgs,bond}=0.0.0; do
        (
            # A background job would otherwise ignore Ctrl-C.
            trap 'exit 130' INT
            generate_interfaces "$prefix" "${package%=*}" "${package#*=}"
        ) &
        jobs+=($!)
    done
    # All are waited for, so that no build outlives a failure.
    for job in "${jobs[@]}"; do
        wait "$job" || failures=$((failures + 1))
    done
    ((failures == 0)) || die "$failures of the interface packages failed to build"
}

use_private_ros() {
    local prefix distribution wheels nav2_release
    choose_distribution
    need python3 "apt install python3 python3-venv python3-dev"
    prefix=${cache:?}/ros-$distribution-$(
        cd "$repo/scripts/setup" &&
            { python3 --version && cat "ros-$wheels.txt" private-ros.sh interfaces/*.* interfaces/*/*/*; } | digest
    )
    once "$prefix" install_private_ros
    activate_private_ros "$prefix"
}
