#!/bin/sh
# Bootstraps a minimal Debian 12 into a new FOLDER, and runs `make demo` and `make test` there on
# the last commit, as a new user would. Before anything else is installed, it tries the packages
# that check_install.sh has left in dist/. It needs root, and keeps the folder for a look inside.
# Usage: check_fresh_machine.sh FOLDER
set -eu
root=$(realpath "$(dirname "$0")/..")
mkdir "$1"
machine=$(realpath "$1")

command -v debootstrap >/dev/null || apt-get install --yes --no-install-recommends debootstrap
debootstrap --variant=minbase bookworm "$machine" >/dev/null

# It reaches the package archives in whatever way this machine does.
for file in /etc/hosts /etc/pip.conf; do [ ! -f $file ] || cp $file "$machine/etc"; done
apt-config dump Acquire | grep -Ei 'proxy|check-' >"$machine/etc/apt/apt.conf.d/99host" || true
[ -z "${PIP_CERT:-}" ] || cp "$PIP_CERT" "$machine/etc/pip.pem"
git clone --quiet "$root" "$machine/root/fiedler"
[ ! -d "$root/dist" ] || cp -r "$root/dist" "$machine/root"

cat >"$machine/root/steps.sh" <<'END'
set -eux
cd /root
add() { apt-get install --quiet --yes --no-install-recommends "$@" >/dev/null; }
apt-get update --quiet
if [ -d dist ]; then
  add python3-venv ca-certificates
  python3 -m venv wheel
  wheel/bin/pip install --quiet dist/*.whl
  wheel/bin/python fiedler/examples/spiral.py
  add ./dist/*.deb
  fiedler generate spiral -o points.npy
  fiedler eigs points.npy --sigma 3.5
  apt-get purge --quiet --yes --auto-remove fiedler python3-venv ca-certificates >/dev/null
fi
add make
cd fiedler
make demo
make test
END

# The mounts vanish with their namespace.
unshare --mount sh -ec '
  mount -t proc proc "$1/proc"
  mount --rbind /dev "$1/dev"
  mount --rbind /sys "$1/sys"
  exec chroot "$1" env -i HOME=/root PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive \
    ${PIP_CERT:+PIP_CERT=/etc/pip.pem} sh /root/steps.sh
' sh "$machine"
