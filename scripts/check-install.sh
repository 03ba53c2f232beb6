#!/bin/sh
# Before a release: install from the wheel, the sdist and git, outside the repository, and use the result.
# Run it from the repository, with all changes committed. The three share their dependencies, which the first brings.
# Each install is made read-only, which has an effect only for a user other than root.
set -eu
repo=$(pwd)
work=$(mktemp -d)
trap 'chmod -R u+w "$work"; rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH

python3 -m venv tools
tools/bin/python -m pip install --quiet build twine
tools/bin/python -m build --outdir dist "$repo" >/dev/null
tools/bin/twine check --strict dist/*

python3 -m venv env
for source in "$work"/dist/*.whl "$work"/dist/*.tar.gz "git+file://$repo"; do
    env/bin/python -m pip install --quiet --no-compile "$source" "napari[pyqt6]"
    chmod -R a-w env
    env/bin/npe2 validate napari-contourtrack
    sh "$repo/scripts/with-screen.sh" "$work/env/bin/python" "$repo/scripts/use_install.py"
    echo "Installed and used: $source"
    chmod -R u+w env
    env/bin/python -m pip uninstall --quiet --yes napari-contourtrack
done
