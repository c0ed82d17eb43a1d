FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY gaitstream gaitstream
COPY drivers/gaitstream_drivers drivers/gaitstream_drivers
RUN python -m venv /opt/gaitstream && /opt/gaitstream/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
# uid 1000 is the usual first user of the host, whose D-Bus admits only users that it knows.
RUN useradd --uid 1000 --create-home --home-dir /var/lib/gaitstream gaitstream
COPY --from=build /opt/gaitstream /opt/gaitstream
# Compiled kernels go to the volume, so that only the first start waits for the compiler.
ENV PATH=/opt/gaitstream/bin:$PATH NUMBA_CACHE_DIR=/var/lib/gaitstream/cache
USER gaitstream
WORKDIR /var/lib/gaitstream
VOLUME /var/lib/gaitstream
EXPOSE 8080
HEALTHCHECK --start-period=3m CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health', timeout=5)"]
ENTRYPOINT ["gaitstream"]
CMD ["run", "/etc/gaitstream/rig.toml"]
