#!/bin/sh
# Install the plugin as a user would on the newest Python that napari supports, and run the core's tests there.
# Only wheels are allowed, so a dependency that needs a compiler fails here.
set -eu
version=3.14
env=$(pwd)/build/python-$version

rm -rf "$env"
micromamba create --quiet --yes --prefix "$env" --override-channels --channel conda-forge "python=$version" uv
"$env/bin/uv" build --quiet --wheel --python "$env/bin/python" --out-dir "$env/dist"
"$env/bin/uv" pip install --quiet --python "$env/bin/python" --only-binary :all: "$env"/dist/*.whl \
    hypothesis pytest pytest-xdist SimpleITK

# What leans most on other libraries: files, stores and dask. The stores' tests run every method.
"$env/bin/python" -m pytest -q -p no:cacheprovider "$@" \
    tests/model tests/io/stacks tests/io/outlines tests/io/test_exports.py tests/io/test_saved.py \
    tests/io/test_saved_versions.py tests/tracking/test_reader.py tests/tracking/test_store.py
