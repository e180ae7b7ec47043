name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  jazzy:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: ros:jazzy-ros-base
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
          rosdep update --rosdistro jazzy
          rosdep install --from-paths . --ignore-src --rosdistro jazzy --default-yes
      - uses: dtolnay/rust-toolchain@1.95.0
        with:
          components: clippy, rustfmt
      - name: Build, lint and test
        run: |
          source /opt/ros/jazzy/setup.bash
          scripts/test
      - name: Build and install the Debian package
        run: |
          source /opt/ros/jazzy/setup.bash
          apt-get install --yes "$(scripts/package)"
      - name: Use the installed package
        run: |
          source /opt/ros/jazzy/setup.bash 2>complaints
          cat complaints
          test ! -s complaints
          sidestep sim corridor
          ros2 launch sidestep sim.launch.py --show-args
