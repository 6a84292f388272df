#!/usr/bin/env bash
# wine.sh PYTHON DIR: makes DIR/python, which runs a Windows Python that has this checkout's wheel.
# PYTHON has pip and hatchling. The standard streams of DIR/python must be pipes, and not files.
set -euo pipefail
host=$1
mkdir -p "$2"
place=$(realpath "$2")
home=$place/python311
# Microsoft's C runtime comes with Python, and numpy needs it in place of Wine's.
variables=("WINEPREFIX=$place/wine" WINEDEBUG=-all "WINEDLLOVERRIDES=mscoree,mshtml=;ucrtbase=n,b")

if [[ ! -x $place/python ]]; then
    # Later Pythons ask WMI what Wine 8 cannot answer.
    micromamba create --yes --quiet --channel conda-forge --platform win-64 --prefix "$home" python=3.11 >/dev/null
    x86_64-w64-mingw32-gcc -shared -o "$home/bcryptprimitives.dll" "$(dirname "$0")/random.c" -ladvapi32
    env "${variables[@]}" wine winecfg -v win10 >/dev/null 2>&1
    printf '#!/usr/bin/env bash\nexec env -u PYTHONPATH -u PYTHONDONTWRITEBYTECODE %s"$@"\n' \
        "$(printf '%q ' "${variables[@]}" wine "$home/python.exe")" >"$place/python"
    chmod +x "$place/python"
fi

rm -f "$place"/*.whl
"$host" -m hatchling build --target wheel --directory "$place" >/dev/null 2>&1
install=("$host" -m pip install --quiet --disable-pip-version-check --upgrade --target "$home/Lib/site-packages"
    --platform win_amd64 --python-version 3.11 --only-binary :all:)
if cmp -s pyproject.toml "$place/pyproject.toml"; then
    "${install[@]}" --no-deps "$place"/*.whl
else
    # pip chooses dependencies for this system, so it is told of the two that Windows adds.
    "${install[@]}" "$place"/*.whl colorama tzdata hypothesis pylsl pytest pytest-timeout wfdb
    cp pyproject.toml "$place"
fi

# Wine's services would otherwise be started by a test, and would hold its pipes open.
{
    env "${variables[@]}" wineserver --kill || true
    env "${variables[@]}" wineserver --wait
    env "${variables[@]}" wineserver --persistent=120
    env "${variables[@]}" wine wineboot
} </dev/null >/dev/null 2>&1
