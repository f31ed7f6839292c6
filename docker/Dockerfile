# docker/build.sh builds and tests this image. By hand, from the root of the checkout:
#     docker build -f docker/Dockerfile -t jellyroll .
# The base must be Debian or Ubuntu with Python 3.12 or newer in its packages.
ARG BASE=debian:13-slim
FROM ${BASE}

RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        ca-certificates gcc libc6-dev python3-dev python3-venv \
        libglu1-mesa libgl1 libopengl0 libxcursor1 libxft2 libxinerama1 libgomp1 \
    && rm -rf /var/lib/apt/lists/*

# PIP_OPTIONS lets a build without a network install from wheels in a mounted folder.
ARG PIP_OPTIONS=""
COPY . /tmp/source
RUN python3 -m venv /opt/jellyroll \
    && /opt/jellyroll/bin/pip install --no-cache-dir ${PIP_OPTIONS} \
        --constraint /tmp/source/constraints.txt "/tmp/source[pybamm]" \
    && rm -rf /tmp/source

ENV PATH=/opt/jellyroll/bin:${PATH} \
    JELLYROLL_CACHE=/opt/jellyroll/cache \
    OMP_NUM_THREADS=1 \
    PYBAMM_DISABLE_TELEMETRY=true
RUN jellyroll compile \
    && useradd --uid 1000 --no-create-home jellyroll \
    && install -d -m 1777 /data

# Any user id will do: nothing is written outside /data and /tmp.
ENV HOME=/tmp
USER 1000
WORKDIR /data
CMD ["jellyroll", "--help"]
