"""The Debian package, unpacked away from the checkout."""

import os
import re
import shutil
import subprocess

import pytest
from conftest import REPO

pytestmark = pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="this is not Debian or Ubuntu")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    root = tmp_path_factory.mktemp("package")
    package = subprocess.check_output([REPO / "scripts" / "package"], text=True).strip()
    subprocess.run(["dpkg-deb", "--extract", package, root], check=True)
    (manifest,) = root.glob("**/share/sidestep/package.xml")
    return manifest.parents[2]


def test_it_names_nothing_that_it_left_behind(prefix):
    sourced = re.findall(r"^source;(.*)$", (prefix / "share/sidestep/package.dsv").read_text(), re.MULTILINE)
    assert sourced
    assert [name for name in sourced if not (prefix / name).exists()] == []
    assert (
        subprocess.run(["grep", "-rlIF", os.environ["SIDESTEP_WORKSPACE"], prefix], check=False).returncode
        == 1
    )


def test_its_nodes_drive_without_any_other_ros(rig, prefix):
    if not (prefix / "lib/librcl.so").exists():
        pytest.skip("this package depends on ROS from apt")
    isolation = [f"{name}={os.environ[name]}" for name in ("ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_DOMAIN_ID")]
    bare = ["env", "-i", f"HOME={rig.folder}", *isolation]
    rig.start(*bare, prefix / "lib/sidestep/all_nodes")
    scenario = rig.scenario("start: [0, 0, 0]\ngoal: [2, 0, 0]")
    assert rig.ended(rig.start(*bare, prefix / "lib/sidestep/simulator", "--once", scenario)) == 0
