name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted, lyrical]
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: ros:${{ matrix.distribution }}-ros-base
      # Fast DDS passes messages through shared memory, of which a container gets 64 MB.
      options: --shm-size 1g
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Install the dependencies
        run: |
          apt-get update
          apt-get install --yes --no-install-recommends curl python3-venv
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths . --ignore-src --rosdistro "$ROS_DISTRO" --default-yes
      - uses: dtolnay/rust-toolchain@1.95.0
        with:
          components: clippy, rustfmt
      - name: Build, lint and test
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          scripts/test
      - name: Build and install the Debian package
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          apt-get install --yes "$(scripts/package)"
      - name: Use the installed package
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash" 2>complaints
          cat complaints
          test ! -s complaints
          sidestep sim corridor
          ros2 launch sidestep sim.launch.py --show-args
