import os
import re
import shutil
import subprocess

import pytest

from hrecg_daemon.assembly.load import load_settings
from tests.programs import program
from tests.support import ROOT

SYSTEMD = ROOT / "systemd"
# Every command that would change this machine only writes its arguments down.
STAND_IN = """#!/bin/sh
echo "${0##*/} $*" >> "$DESTDIR/commands"
case "${0##*/} $1 $2" in
    "id "*) echo "${FAKE_UID:-0}" ;;
    "getent "*) grep -q ^useradd "$DESTDIR/commands" ;;
    "systemctl is-active"*) exit 3 ;;
    "python3 -m venv") mkdir -p "$3/bin" && cp "$0" "$3/bin/pip" ;;
esac
"""
STOOD_IN = "apt-get chown getent groupadd id python3 raspi-config systemctl useradd usermod"
HARMLESS = "bash cp dirname grep install ln mkdir realpath"


def analyze(*arguments):
    command = [program("systemd-analyze"), *arguments, SYSTEMD / "hrecg.service"]
    return subprocess.run(command, capture_output=True, text=True)


def test_systemd_accepts_the_unit():
    verified = analyze("verify")
    assert verified.returncode == 0
    assert "hrecg" not in verified.stderr


def test_the_unit_is_hardened_to_2_5_or_better():
    score = re.search(r"exposure level.*: (\d+\.\d)", analyze("security", "--offline=true").stdout)
    assert float(score[1]) <= 2.5


def test_the_hardening_lets_the_devices_and_real_time_through():
    lines = (SYSTEMD / "hrecg.service").read_text().splitlines()
    needed = ["DeviceAllow=char-spi rw", "DeviceAllow=char-gpiochip rw", "LimitRTPRIO=49"]
    needed += ["SupplementaryGroups=spi gpio", "LimitMEMLOCK=infinity", "Type=notify"]
    needed += ["RuntimeDirectory=hrecg", "WorkingDirectory=/run/hrecg"]
    barred = ("PrivateDevices", "PrivateUsers", "RestrictRealtime", "CPUSchedulingPolicy")
    assert set(needed) <= set(lines)
    assert not [line for line in lines if line.startswith(barred)]


def test_the_services_settings_are_the_defaults():
    assert load_settings(SYSTEMD / "hrecg.toml") == load_settings()


@pytest.fixture
def install(tmp_path):
    """Runs the installer into a scratch root, with nothing on its PATH that could reach outside."""
    commands = tmp_path / "bin"
    commands.mkdir()
    for name in STOOD_IN.split():
        (commands / name).write_text(STAND_IN)
        (commands / name).chmod(0o755)
    for name in HARMLESS.split():
        path = shutil.which(name) or pytest.skip(f"{name}, which the installer needs, is missing")
        (commands / name).symlink_to(path)
    (tmp_path / "root").mkdir()

    def run(*arguments, **variables):
        env = {"PATH": os.fspath(commands), "DESTDIR": os.fspath(tmp_path / "root"), **variables}
        command = [SYSTEMD / "install.sh", *arguments]
        return subprocess.run(command, env=env, capture_output=True, text=True)

    return run


def test_the_installer_is_safe_to_run_twice(install, tmp_path):
    root = tmp_path / "root"
    assert install().returncode == 0
    (root / "etc/hrecg/hrecg.toml").write_text('profile = "12-lead"')
    (root / "var/lib/hrecg/study").write_text("kept")
    assert install().returncode == 0

    assert (root / "etc/hrecg/hrecg.toml").read_text() == 'profile = "12-lead"'
    assert (root / "var/lib/hrecg/study").read_text() == "kept"
    units = {path.name for path in (root / "etc/systemd/system").iterdir()}
    assert units == {path.name for path in SYSTEMD.glob("*.service")}
    commands = (root / "commands").read_text()
    assert (commands.count("useradd"), commands.count("-m venv")) == (1, 1)
    assert commands.count(f"--upgrade {ROOT.resolve()}[pi]") == 2
    assert set(re.findall("systemctl ((?:enable|start|restart|stop).*)", commands)) == {
        "enable hrecg.service"
    }


@pytest.mark.parametrize("dead_pip", ["#!/usr/bin/python3.gone\n", "#!/bin/sh\nexit 1\n"])
def test_the_installer_replaces_an_environment_whose_python_has_gone(install, tmp_path, dead_pip):
    install()
    (tmp_path / "root/opt/hrecg/bin/pip").write_text(dead_pip)
    again = install()
    assert (again.returncode, "Installing afresh" in again.stdout) == (0, True)
    assert (tmp_path / "root/commands").read_text().count("opt/hrecg --clear") == 2


def test_the_installer_changes_nothing_unless_it_can_finish(install, tmp_path):
    assert "sudo" in install(FAKE_UID="1000").stderr
    assert "neither a checkout nor a wheel" in install("absent").stderr
    assert (tmp_path / "root/commands").read_text() == "id -u\n" * 2
