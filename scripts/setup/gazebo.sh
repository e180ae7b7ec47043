# shellcheck shell=bash
# What the tours in both Gazebos share. Needs common.sh.

# from_conda_forge PREFIX PACKAGE...
from_conda_forge() {
    local prefix=$1
    shift
    need micromamba "see https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html"
    logged "$prefix.log" micromamba create --yes --prefix "$prefix" --override-channels --channel conda-forge "$@"
}

# Runs the calling script again where loopback is the only network, if the system allows that. Otherwise Gazebo
# and DDS are still told to stay on loopback.
enter_own_network() {
    [[ -z ${SIDESTEP_OWN_NETWORK:-} ]] || return 0
    export SIDESTEP_OWN_NETWORK=1 PATH=$PATH:/usr/sbin:/sbin
    if unshare --map-root-user --net ip link set lo up 2>/dev/null; then
        # shellcheck disable=SC2016 # the inner shell expands this
        exec unshare --map-root-user --net bash -ec 'ip link set lo up; exec bash "$@"' bash "$0" "$@"
    fi
}

# run_tour PROGRAM ARGUMENT...: one of gazebo/, in Python.
run_tour() {
    trap stop_jobs EXIT
    PYTHONPATH=${repo:?}/gazebo/tour:$repo/launch:${PYTHONPATH:-} python3 -B "$repo/gazebo/$1" "${@:2}" &
    wait $!
}
