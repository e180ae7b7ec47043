"""What the build says about its tools, before it compiles anything."""

import shutil
import subprocess

from conftest import REPO

CMAKE = shutil.which("cmake")


def find_cargo(folder, versions):
    for version in versions:
        cargo = folder / version / "cargo"
        cargo.parent.mkdir(exist_ok=True)
        cargo.write_text(f"#!/bin/sh\necho cargo {version}\n")
        cargo.chmod(0o755)
    script = folder / "find.cmake"
    script.write_text(f'include({REPO}/cmake/find_cargo.cmake)\nmessage("found ${{CARGO}}")')
    path = ":".join(str(folder / version) for version in versions)
    command = [CMAKE, "-E", "env", f"HOME={folder}", f"PATH={path}", CMAKE, "-P", script]
    return " ".join(subprocess.run(command, capture_output=True, text=True, check=False).stderr.split())


def test_an_old_cargo_is_named_and_a_newer_one_behind_it_is_found(tmp_path):
    assert f"or later, but {tmp_path}/1.75.0/cargo is 1.75" in find_cargo(tmp_path, ["1.75.0"])
    assert find_cargo(tmp_path, ["1.75.0", "1.100.0"]) == f"found {tmp_path}/1.100.0/cargo"


def test_an_unknown_distribution_is_named(tmp_path):
    command = [CMAKE, "-E", "env", "ROS_DISTRO=foxy", CMAKE, "-S", REPO, "-B", tmp_path]
    error = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    assert "foxy is sourced" in " ".join(error.split())


def test_every_crate_hides_from_colcon_cargo():
    assert [crate for crate in (REPO / "crates").iterdir() if not (crate / "COLCON_IGNORE").exists()] == []
