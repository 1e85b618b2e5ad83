# From the repository's root: docker build -f docker/Dockerfile .
FROM python:3.11-slim

RUN useradd --uid 10001 --create-home podium \
    && install -d -o podium -g podium /opt/podium /srv/podium/files /srv/podium/backup
USER podium
ENV PATH=/opt/podium/bin:$PATH PYTHONUNBUFFERED=1 PODIUM_HOME=/home/podium/data PODIUM_BIND=0.0.0.0

COPY --chown=podium . /tmp/source
# numba trusts its cache only while a source file keeps its time, and an image's layers keep whole seconds.
RUN python -m venv /opt/podium \
    && pip install --no-cache-dir --constraint /tmp/source/constraints.txt /tmp/source \
    && find /opt/podium/lib/python*/site-packages/odengine -name '*.py' -exec touch -d 2020-01-01 {} + \
    && python -m odengine.warmup

WORKDIR /home/podium
EXPOSE 8000
CMD ["podium", "up"]
