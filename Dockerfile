FROM python:3.11.14-slim-bookworm

ENV PATH=/opt/fracepi/venv/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    FRACEPI_KERNEL_DIR=/opt/fracepi/kernels \
    FRACEPI_CACHE_DIR=/var/cache/fracepi

WORKDIR /opt/fracepi/source
COPY requirements.txt ./
RUN python -m venv /opt/fracepi/venv \
    && pip install --no-cache-dir --requirement requirements.txt

COPY pyproject.toml LICENSE ./
COPY fracepi fracepi
COPY components components
COPY assets assets
COPY data data
# Kernels are kept for this processor. On another kind, the first start compiles its own into the cache folder.
RUN pip install --no-cache-dir --no-deps . \
    && fracepi warm-up \
    && install --directory --mode=1777 /var/cache/fracepi

# The cache folder is the only one that needs to be writable.
ENV HOME=/var/cache/fracepi \
    TMPDIR=/var/cache/fracepi \
    FRACEPI_HOST=0.0.0.0 \
    FRACEPI_PORT=8050
WORKDIR /var/cache/fracepi
VOLUME /var/cache/fracepi
USER 10001:10001
EXPOSE 8050

HEALTHCHECK --interval=15s --timeout=8s --start-period=180s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['FRACEPI_PORT'])); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
CMD ["fracepi", "serve"]
