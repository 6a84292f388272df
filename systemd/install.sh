#!/usr/bin/env bash
# Installs or upgrades hrecg-daemon as a service on Raspberry Pi OS (Bookworm or later).
#
#   sudo systemd/install.sh [CHECKOUT or WHEEL]
#
# Running it again is safe: it keeps settings, keys and studies, and starts and stops nothing.
# DESTDIR puts the files under another root.
set -euo pipefail

here="$(cd "$(dirname "$0")" && pwd)"
package="${1:-$here/..}"
root="${DESTDIR:-}"
venv="$root/opt/hrecg"

fail() {
    echo "install.sh: $*" >&2
    exit 1
}

[[ $(id -u) == 0 ]] || fail "run it with sudo."
[[ -f $package/pyproject.toml || ($package == *.whl && -f $package) ]] ||
    fail "$package is neither a checkout nor a wheel of hrecg-daemon. Name one."
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "Python 3.11 or later is needed: use Raspberry Pi OS Bookworm or later."
umask 022

# spidev has no wheel, and is compiled.
apt-get update -qq
apt-get install -y -qq python3-venv python3-dev gcc libc6-dev

for group in spi gpio; do
    groupadd --system --force "$group"
done
getent passwd hrecg >/dev/null ||
    useradd --system --user-group --home-dir /var/lib/hrecg --shell /usr/sbin/nologin hrecg
usermod --append --groups spi,gpio hrecg
install -d -m 700 "$root/var/lib/hrecg"
chown hrecg:hrecg "$root/var/lib/hrecg"

# After an upgrade of the system its Python may have gone, or may be a version that the packages
# here were not installed for. Either way pip no longer starts, and the environment is made anew.
if ! "$venv/bin/pip" --version >/dev/null 2>&1; then
    [[ ! -e $venv ]] || echo "The Python in /opt/hrecg no longer works. Installing afresh."
    python3 -m venv "$venv" --clear
fi
"$venv/bin/pip" install --quiet --upgrade "$(realpath "$package")[pi]"
mkdir -p "$root/usr/local/bin"
ln -sfn /opt/hrecg/bin/hrecg "$root/usr/local/bin/hrecg"

[[ -e $root/etc/hrecg/hrecg.toml ]] || install -D -m 644 -t "$root/etc/hrecg" "$here/hrecg.toml"
install -D -m 644 -t "$root/etc/systemd/system" "$here"/*.service
systemctl daemon-reload
systemctl enable hrecg.service

if [[ ! -e $root/dev/spidev0.0 ]]; then
    if command -v raspi-config >/dev/null; then
        raspi-config nonint do_spi 0
    else
        echo "Put dtparam=spi=on in /boot/firmware/config.txt."
    fi
    [[ -e $root/dev/spidev0.0 ]] || echo "Reboot for SPI to come on."
fi

if systemctl is-active --quiet hrecg.service; then
    echo "Installed. When no study is under way: sudo systemctl try-restart hrecg hrecg-view"
else
    echo "Installed. Edit /etc/hrecg/hrecg.toml to name the board, and then:"
    echo "  sudo hrecg doctor"
    echo "  sudo systemctl enable --now hrecg hrecg-view"
fi
