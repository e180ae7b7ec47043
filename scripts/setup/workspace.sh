# shellcheck shell=bash
# Builds this checkout with colcon and sources the result. Needs common.sh.

# shellcheck source=scripts/setup/private-ros.sh
source "${repo:?}/scripts/setup/private-ros.sh"

# Checkouts share Cargo's folder, and with it the slow build of r2r. Cargo tells changes by file
# times, which say nothing between checkouts, so a change of checkout drops our own crates.
claim_cargo_dir() {
    local owner=$1/checkout
    if [[ -e $owner && $(<"$owner") != "$repo" ]]; then
        rm -rf "$1"/*/.fingerprint/sidestep*
    fi
    echo "$repo" >"$owner"
}

# Starts a new Cargo folder as a copy of the newest one. Between distributions only r2r and the nodes differ.
seed_cargo_dir() {
    local cargo_dir=$1 nodes newest=''
    for nodes in "${cache:?}"/cargo-*/release/nodes; do
        [[ ! -x $nodes || $newest -nt $nodes ]] || newest=$nodes
    done
    [[ ! -d $cargo_dir/release && -n $newest ]] || return 0
    newest=${newest%/release/nodes}
    flock --nonblock "$newest.lock" cp -a --reflink=auto "$newest"/{release,checkout} "$cargo_dir" || true
}

build_workspace() {
    local workspace=$1 cargo_dir=$2 tools=$3
    flock 9
    seed_cargo_dir "$cargo_dir"
    claim_cargo_dir "$cargo_dir"
    [[ -d $cargo_dir/release ]] || say "Building Sidestep. The first build takes several minutes"
    : >"$workspace/build.log"
    # Shows Cargo's progress; the log keeps the rest.
    colcon --log-base /dev/null build --paths "$repo" --merge-install \
        --build-base "$workspace/build" --install-base "$workspace/install" \
        --event-handlers console_direct+ --cmake-args \
        "-DSIDESTEP_CARGO_DIR=$cargo_dir" "-DSIDESTEP_BUILD_TOOLS=$tools" 2>&1 |
        tee "$workspace/build.log" | sed -un '/^  *Compiling /p' >&2 || {
        tail -n 60 "$workspace/build.log" >&2
        [[ $AMENT_PREFIX_PATH == "$cache"/* ]] ||
            say "The build needs ROS 2, libclang-dev and more: rosdep install --from-paths $repo --ignore-src"
        die "the build failed; the whole output is in $workspace/build.log"
    }
}

# With SIDESTEP_NODES_ONLY set, a first build leaves out the sidestep command, the recorder and the benchmark node.
use_workspace() {
    local underlay cargo_dir tools=ON
    # Already inside scripts/with-ros.
    [[ ${SIDESTEP_WORKSPACE:-} == "$repo"/* ]] && return
    need cargo "install Rust from https://rustup.rs"
    need c++ "apt install build-essential"
    need make "apt install build-essential"
    if [[ -z ${ROS_DISTRO:-} || -z ${AMENT_PREFIX_PATH:-} ]]; then
        use_private_ros
    elif [[ ${SIDESTEP_ROS_DISTRO:-$ROS_DISTRO} != "$ROS_DISTRO" ]]; then
        die "SIDESTEP_ROS_DISTRO is '$SIDESTEP_ROS_DISTRO', but $ROS_DISTRO is sourced: use a shell without ROS"
    fi
    need colcon "apt install python3-colcon-common-extensions"

    underlay=$(digest <<<"$AMENT_PREFIX_PATH")
    cargo_dir=${cache:?}/cargo-$underlay
    export SIDESTEP_WORKSPACE=$repo/target/ros-$underlay
    mkdir -p "$cargo_dir" "$SIDESTEP_WORKSPACE"
    touch "$repo/target/COLCON_IGNORE"
    [[ -z ${SIDESTEP_NODES_ONLY:-} || -e $SIDESTEP_WORKSPACE/install/bin/sidestep ]] || tools=OFF
    (build_workspace "$SIDESTEP_WORKSPACE" "$cargo_dir" "$tools") 9>"$cargo_dir.lock"

    set +u # colcon's scripts read unset variables
    # shellcheck source=/dev/null
    source "$SIDESTEP_WORKSPACE/install/local_setup.bash"
    set -u
}
