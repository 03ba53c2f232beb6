#!/bin/sh
# On Debian and Ubuntu, install what a Qt window needs; where that is not allowed, name it.
# With --if-screen, do nothing on a machine that has no screen.
set -eu
[ "$(uname)" = Linux ] || exit 0

packages="libgl1 libgl1-mesa-dri libglx-mesa0 libegl1 libglib2.0-0 libxkbcommon-x11-0 libdbus-1-3 libxcb-icccm4
    libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-xinerama0 libxcb-xfixes0 libxcb-shape0
    libxcb-cursor0 libfontconfig1 fonts-dejavu-core"
if [ -z "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
    [ "${1:-}" != --if-screen ] || exit 0
    packages="$packages xvfb xauth"
fi

if ! command -v dpkg-query >/dev/null; then
    echo "If no window opens, install your system's equivalents of:" $packages >&2
    exit 0
fi

missing=
for package in $packages; do
    # Newer releases add "t64" to some names.
    dpkg-query -W -f '${Status}\n' "$package" "${package}t64" 2>/dev/null | grep -q "ok installed" ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" = 0 ]; then
    sudo=
elif sudo -n true 2>/dev/null; then
    sudo=sudo
else
    echo "A window needs system packages. Install them with: sudo apt-get install$missing" >&2
    [ "${1:-}" = --if-screen ]
    exit
fi
$sudo apt-get update -qq
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
