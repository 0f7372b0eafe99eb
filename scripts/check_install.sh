#!/bin/sh
# Installs Fiedler in each of its four ways, and runs the main job from outside the checkout.
# Usage: check_install.sh BUILD DIST, where BUILD is a finished build. The wheel and the Debian
# package go to DIST. pip builds the last commit, and the other two ways take BUILD.
set -eu
root=$(realpath "$(dirname "$0")/..")
build=$(realpath "$1")
mkdir -p "$2"
dist=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

step() { printf '\n== %s\n' "$1"; }

fail() {
  echo "$1" >&2
  exit 1
}

# Exit status 0 says that the tolerance was kept.
run_command() {
  "$1" generate spiral -n 20000 -o points.npy
  "$1" cluster points.npy -k 5 --sigma 3.5 -o labels.csv --plot clusters.png
  [ "$(sort -u labels.csv | wc -l)" -eq 5 ] || fail "there are not five clusters"
}

run_package() {
  run_command "$1/bin/fiedler"
  "$1/bin/python" "$root/examples/spiral.py"
  for file in py.typed _core.pyi; do ls "$1"/lib/python3*/site-packages/fiedler/$file; done
}

step "cmake --install, and a project that finds it"
cmake --install "$build" --prefix prefix >/dev/null
run_command prefix/bin/fiedler
cmake -S "$root/examples" -B outside -G Ninja -DCMAKE_PREFIX_PATH="$work/prefix"
cmake --build outside
outside/example_spiral
env $(cat "$root/tests/mpirun.env") mpirun -n 2 outside/example_ranks

step "The Debian package"
cpack --config "$build/CPackConfig.cmake" -B debian
apt-get install --simulate --quiet ./debian/*.deb >/dev/null
dpkg-deb --extract debian/*.deb unpacked
run_command unpacked/usr/bin/fiedler
cp debian/*.deb "$dist"

step "pip install from a git URL"
# pip keeps the wheel that it builds from a named commit, and the next step repairs that one.
url="git+file://$root@$(git -C "$root" rev-parse HEAD)"
python3 -m venv from-git
from-git/bin/pip install --quiet --cache-dir cache "$url"
run_package from-git

step "A wheel that needs no system library"
python3 "$root/scripts/requirements.py" wheel >tools.txt
from-git/bin/pip install --quiet --requirement tools.txt
PATH="$work/from-git/bin:$PATH" \
  auditwheel repair --wheel-dir repaired "$(find cache/wheels -name 'fiedler-*.whl')"
python3 -m venv from-wheel
from-wheel/bin/pip install --quiet repaired/*.whl
run_package from-wheel
# Every manylinux system has these.
basic='/(libc|libm|libdl|librt|libpthread|libgcc_s|libstdc\+\+|libz)\.so'
if ldd from-wheel/lib/python3*/site-packages/fiedler/_core*.so \
  from-wheel/lib/python3*/site-packages/fiedler.scripts/fiedler |
  grep ' => ' | grep -v from-wheel/ | grep -Ev "$basic"; then
  fail "the wheel needs those system libraries"
fi
cp repaired/*.whl "$dist"

step "All four work. The packages are in $dist"
