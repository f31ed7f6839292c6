#!/usr/bin/env bash
# Builds the image and runs the table and a PyBaMM protocol in it on two ranks: docker/build.sh [RESULTS FOLDER]
# It uses Docker if an engine answers, and buildah otherwise. IMAGE and BASE name the two images.
set -euo pipefail
out=$(realpath -m "${1:-$(dirname "$0")/../results/container}")
cd "$(dirname "$0")/.."
image=${IMAGE:-jellyroll}
user="$(id -u):$(id -g)"
mkdir -p "$out"
if [ "$(id -u)" = 0 ]; then # show that the image needs neither root nor a user that it knows
    user=4321:4321
    chown "$user" "$out"
fi
trial=(sh -c "mpirun -n 2 jellyroll table --out /data && mpirun -n 2 jellyroll solve 4680-fast-charge --out /data/charge")

if docker info >/dev/null 2>&1; then
    docker build ${BASE:+--build-arg BASE="$BASE"} --file docker/Dockerfile --tag "$image" .
    exec docker run --rm --user "$user" --shm-size 512m --volume "$out:/data" "$image" "${trial[@]}"
fi

need() {
    command -v "$1" >/dev/null && return
    echo "error: with no Docker engine this needs $1. On Debian or Ubuntu: sudo apt-get install $1" >&2
    exit 2
}
need buildah
# These work without a daemon, overlay mounts or a container runtime.
export BUILDAH_ISOLATION=${BUILDAH_ISOLATION:-chroot} STORAGE_DRIVER=${STORAGE_DRIVER:-vfs}
scratch=$(mktemp -d)
container=""
trap '[ -z "$container" ] || buildah rm "$container" >/dev/null; rm -rf "$scratch"' EXIT

base=${BASE:-localhost/jellyroll-base}
if [ -z "${BASE:-}" ] && ! buildah inspect --type image "$base" >/dev/null 2>&1; then
    echo "Making a Debian 13 base, so that no image registry is needed."
    need mmdebstrap
    mmdebstrap --quiet --variant=minbase trixie "$scratch/base.tar"
    container=$(buildah from scratch)
    buildah add --quiet "$container" "$scratch/base.tar" /
    buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
    buildah commit --quiet --rm "$container" "$base"
    container=""
fi

# The wheels are fetched out here, where pip has this machine's settings. PYTHON_VERSION is the base's.
make install
# The newest come first, as pip would choose: PyBaMM's solvers do not load with CasADi's manylinux2014 wheel.
platforms=()
for glibc in $(seq 36 -1 17); do platforms+=(--platform "manylinux_2_${glibc}_x86_64"); done
platforms+=(--platform manylinux2014_x86_64)
mapfile -t needs < <(.venv/bin/python -c \
    'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]
print(*project["dependencies"], *project["optional-dependencies"]["pybamm"], sep="\n")')
.venv/bin/python -m pip download --quiet --only-binary :all: --python-version "${PYTHON_VERSION:-3.13}" \
    "${platforms[@]}" --constraint constraints.txt --dest "$scratch/wheels" "${needs[@]}"

buildah bud --build-arg BASE="$base" --build-arg PIP_OPTIONS="--quiet --no-index --find-links /wheels" \
    --volume "$scratch/wheels:/wheels:ro" --file docker/Dockerfile --tag "$image" .
container=$(buildah from "localhost/$image")
buildah run --user "$user" --volume "$out:/data" "$container" -- "${trial[@]}"
