FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/tailnest \
    TAILNEST_HOME=/var/lib/tailnest

COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY core /src/core
COPY workers /src/workers
COPY service /src/service
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && useradd --uid 10001 --create-home tailnest \
    && install -d -o tailnest -g tailnest /var/cache/tailnest /var/lib/tailnest

USER 10001
WORKDIR /home/tailnest

# Kernels are compiled for the CPU that builds the image. On another model, each is compiled again on first use.
# Where the container is read-only, they are copied to the folder for temporary files at start.
RUN ["tailnest", "warm-up"]

EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/healthz', trust_env=False).raise_for_status()"]
CMD ["tailnest", "api", "--host", "0.0.0.0", "--port", "8000"]
