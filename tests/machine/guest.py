"""An emulated ARM machine with no network, which takes commands on its serial port."""

import base64
import io
import subprocess
import sys
import tarfile
import time
import tomllib
from pathlib import Path

from tests.programs import program
from tests.support import ROOT

RELEASED = "e50f6f1"
_PLATFORMS = ["manylinux2014", *(f"manylinux_2_{glibc}" for glibc in range(17, 37))]


class Guest:
    def __init__(self, folder, disk, *, parcel=None, init=None):
        """`parcel` is a tar file, which the machine sees as its second disk."""
        self._log = folder / "console.log"
        options = "root=/dev/nvme0n1 rw rootwait console=ttyAMA0 quiet systemd.show_status=0"
        # These are dear to emulate. The second core is brought up only when it is needed.
        options += " mitigations=off nokaslr audit=0 maxcpus=1"
        self._command = [
            *(program("qemu-system-aarch64"), "-machine", "virt", "-cpu", "cortex-a72"),
            *("-smp", "2", "-m", "2048", "-nic", "none", "-display", "none", "-serial", "stdio"),
            *("-kernel", folder / "vmlinuz", "-append", options + f" init={init}" * bool(init)),
            *("-device", "nvme,serial=card"),
        ]
        # The emulator is all that is ever killed, so its writes need not reach a real disk.
        for number, path in enumerate(filter(None, [disk, parcel]), 1):
            self._command += [
                "-drive",
                f"file={path},format=raw,cache=unsafe,if=none,id=disk{number}",
            ]
            self._command += ["-device", f"nvme-ns,drive=disk{number},nsid={number}"]

    def power_on(self):
        self._qemu = subprocess.Popen(self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._answer()

    def cut_power(self):
        """Whatever the machine has not written to its disk is lost."""
        with self._qemu:
            self._qemu.kill()

    def attempt(self, script):
        """The exit status and the output of a script, run by an ordinary user who has sudo."""
        self._qemu.stdin.write(base64.b64encode(script.encode()) + b"\n")
        self._qemu.stdin.flush()
        status, *encoded = self._answer()
        output = base64.b64decode(b"".join(encoded)).decode(errors="replace").rstrip()
        self._write(f"{time.strftime('%X')} $ {script}\n{output}\n".encode())
        return int(status), output

    def run(self, script):
        status, output = self.attempt(script)
        assert status == 0, f"{script}\n{output}"
        return output

    def _answer(self):
        for line in self._qemu.stdout:
            if b"@@ " in line:
                return line.partition(b"@@ ")[2].split()
            self._write(line)
            assert b"Kernel panic" not in line, f"See {self._log}."
        raise AssertionError(f"The machine stopped. See {self._log}.")

    def _write(self, data):
        with self._log.open("ab") as log:
            log.write(data)


def debian(folder):
    """A disk on which Debian is installed. It is made once, and kept in `folder`."""
    if not (disk := folder / "debian.img").exists():
        program("debootstrap")
        subprocess.run([Path(__file__).with_name("debian.sh"), folder], check=True)
        guest = Guest(folder, folder / "new.img", init="/first-boot")
        try:
            guest.power_on()
        finally:
            guest.cut_power()
        (folder / "new.img").rename(disk)
    return disk


def parcel(folder):
    """A tar file of this checkout, the last release, and all that installing either downloads."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["pi"]]
    wheels = [w for w in wanted if not w.startswith("spidev")] + [
        "hatchling",
        "setuptools",
        "wheel",
    ]
    download = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder / "wheels"]
    arm = [f"--platform={name}_aarch64" for name in _PLATFORMS]
    subprocess.run(
        [*download, *arm, "--python-version=3.11", "--only-binary=:all:", *wheels], check=True
    )
    subprocess.run([*download, "--no-deps", "--no-binary=spidev", "spidev"], check=True)

    def git(*arguments):
        return subprocess.check_output([program("git"), *arguments], cwd=ROOT)

    released = tarfile.open(fileobj=io.BytesIO(git("archive", "--prefix=released/", RELEASED)))  # noqa: SIM115
    with released, tarfile.open(folder / "parcel.tar", "w") as tar:
        tar.add(folder / "wheels", "wheels")
        for name in git("ls-files", "-z").decode().split("\0")[:-1]:
            tar.add(ROOT / name, f"hrecg-daemon/{name}")
        for member in released:
            tar.addfile(member, released.extractfile(member))
    return folder / "parcel.tar"
