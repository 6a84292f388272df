"""Runs the manual's examples in bash, with each `hrecg` forked and not started afresh."""

import os
import subprocess
import tempfile
from pathlib import Path

from tests.daemon.support import work_without_children
from tests.programs import program
from tests.support import hrecg

# The function writes its folder and arguments to a file, says so on descriptor 3, and reads the
# command's exit status from descriptor 4. It then prints what the command printed.
_HRECG_FUNCTION = r"""
exec 3>&1 4<&0 1>&2 </dev/null
hrecg() {
    printf '%s\0' "$PWD" "$@" >"$EXCHANGE/request"
    echo >&3
    read -r status <&4
    cat "$EXCHANGE/stdout"
    cat "$EXCHANGE/stderr" >&2
    return "$status"
}
"""


def run_script(script, cwd=None, env=None):
    """Run a script, every line of which must succeed, and give all that it printed."""
    env = dict(os.environ if env is None else env)
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder)
        with (
            (exchange / "log").open("wb") as log,
            subprocess.Popen(
                [program("bash"), "-euc", _HRECG_FUNCTION + script],
                cwd=cwd,
                env=env | {"EXCHANGE": folder},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
            ) as shell,
        ):
            for _ in shell.stdout:
                shell.stdin.write(b"%d\n" % _answer(exchange, env))
        printed = (exchange / "log").read_text(encoding="utf-8")
    assert shell.returncode == 0, printed
    return printed


def _answer(exchange, env):
    """Run the command that the script asks for, and give its exit status."""
    cwd, *arguments = os.fsdecode((exchange / "request").read_bytes()).split("\0")[:-1]
    done = hrecg(*arguments, cwd=cwd, env=env, prepare=work_without_children)
    (exchange / "stdout").write_text(done.stdout, encoding="utf-8")
    (exchange / "stderr").write_text(done.stderr, encoding="utf-8")
    return done.returncode
