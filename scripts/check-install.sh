#!/bin/sh
# Before a release: install from the wheel, the sdist and git, each in a new environment, and use the result.
# Run it from the repository, after `make test`. The installs are made read-only, which needs a user other than root.
set -eu
repo=$(pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
"$repo/.venv/bin/python" -m build --outdir "$work/dist" "$repo" >/dev/null
cd "$work"

for source in "$work"/dist/*.whl "$work"/dist/*.tar.gz "git+file://$repo"; do
    env=$(mktemp -d "$work/env.XXXX")
    python3 -m venv "$env"
    "$env/bin/python" -m pip install --quiet --no-compile "$source" "napari[pyqt6]"
    chmod -R a-w "$env"
    "$env/bin/npe2" validate napari-contourtrack
    sh "$repo/scripts/with-screen.sh" "$env/bin/python" "$repo/scripts/use_install.py"
    echo "Installed and used: $source"
done
