import json
import os
import subprocess
import sys
import zipfile

from tests.support import ROOT

# The editable install is taken off the path, so that only the wheel's own files can be found.
RUN_DEMO = f"""
import sys
sys.path = [p for p in sys.path if p not in ({str(ROOT)!r}, {str(ROOT / "drivers")!r})]
sys.argv = ["hrecg", "demo", "--json", "--set", "chip.rate_hz=1000"]
from hrecg_daemon.cli.app import main
main()
"""


def test_the_demo_runs_from_the_wheel_alone(tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target=wheel",
        f"--directory={tmp_path}",
    ]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = set(wheel.namelist())
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        "ads129x",
        "firmware_sim",
        "hrecg_daemon",
    }
    assert {
        "hrecg_daemon/_data/systemd/hrecg.service",
        "hrecg_daemon/viewer/page/bed.html",
    } <= names

    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", RUN_DEMO], cwd=tmp_path, env=env, capture_output=True, check=True
    )
    assert json.loads(done.stdout)["late_potentials"]["verdict"] == "positive"
