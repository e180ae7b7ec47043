# shellcheck shell=bash
# Paths and helpers that all scripts share. Standard output stays free for the caller's command.

# shellcheck disable=SC2034 # for the scripts that source this file
repo=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
cache=${SIDESTEP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/sidestep}
mkdir -p "$cache"
cache=$(cd "$cache" && pwd -P)

say() { printf '[sidestep] %s\n' "$*" >&2; }

die() {
    say "error: $*"
    exit 1
}

# need COMMAND HOW_TO_GET_IT
need() { command -v "$1" >/dev/null || die "$1 is missing: $2"; }

# A short name for the bytes on standard input.
digest() { sha256sum | cut -c1-12; }

# logged LOG COMMAND...: keeps the output in LOG and shows its end on failure.
logged() {
    local log=$1
    shift
    "$@" >>"$log" 2>&1 || {
        tail -n 40 "$log" >&2
        die "$1 failed; the whole output is in $log"
    }
}

# once FOLDER FUNCTION: has FUNCTION fill FOLDER, unless an earlier run finished doing so.
once() {
    [[ -e $1/.complete ]] && return
    (
        flock 9
        [[ -e $1/.complete ]] && exit
        rm -rf "$1"
        "$2" "$1"
        touch "$1/.complete"
    ) 9>"$1.lock"
}

# make_venv FOLDER LOCK_FILE
make_venv() {
    python3 -m venv "$1" >&2 || die "Python's venv module is missing: apt install python3-venv"
    "$1/bin/python" -m pip install --require-hashes --no-deps --no-compile --disable-pip-version-check -r "$2" |
        sed -un 's/^Collecting \([^ ]*\).*/    \1/p' >&2
}

# Keeps DDS on this machine and off the usual domain, so that no real robot hears a command.
isolate_dds() {
    export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST ROS_DOMAIN_ID=$((1 + $$ % 100))
    # Humble knows only the older variable, of which later distributions warn.
    [[ ${ROS_DISTRO:-} != humble ]] || export ROS_LOCALHOST_ONLY=1
    unset ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
}

# Ends this shell's background jobs and waits for them.
stop_jobs() {
    local job
    for job in $(jobs -p); do
        kill "$job" 2>/dev/null || true
    done
    wait
}
