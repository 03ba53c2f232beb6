#!/bin/sh
# Run a command that opens windows: on the screen if there is one, and otherwise on a virtual one.
set -eu
sh "$(dirname "$0")/qt-libraries.sh"
if [ "$(uname)" = Linux ] && [ -z "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
    exec xvfb-run -a -s "-screen 0 1600x1000x24" "$@"
fi
exec "$@"
