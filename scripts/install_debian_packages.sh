#!/bin/sh
# Installs those packages of debian-packages.txt that are missing, through sudo unless run as root.
set -eu
list="$(dirname "$0")/../debian-packages.txt"

if ! command -v dpkg-query >/dev/null; then
  echo "This is not a Debian system: assuming that it has the equivalents of $list." >&2
  exit 0
fi

set --
while read -r package; do
  dpkg-query --show --showformat '${db:Status-Status}\n' "$package" 2>/dev/null |
    grep -qx installed || set -- "$@" "$package"
done <"$list"
[ $# -gt 0 ] || exit 0

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

if [ "$(id -u)" -ne 0 ] && ! command -v sudo >/dev/null; then
  echo "Packages are missing, and so is sudo. As root, run: apt-get install $*" >&2
  exit 1
fi
echo "Installing $*"
as_root apt-get update --quiet
as_root env DEBIAN_FRONTEND=noninteractive \
  apt-get install --quiet --yes --no-install-recommends "$@"
