FROM python:3.11-slim

RUN useradd --create-home --uid 1000 beatalign
COPY . /tmp/source
RUN pip install --no-cache-dir "/tmp/source[lab,vendor]" && rm -r /tmp/source

USER beatalign
WORKDIR /home/beatalign
# Compiles the numerical kernels into the image, so that a container starts quickly.
ENV NUMBA_CACHE_DIR=/home/beatalign/.cache/numba
RUN python -m beatalign.core.warm_up

EXPOSE 8050
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8050/health', timeout=4)"]
ENTRYPOINT ["beatalign", "serve", "--host", "0.0.0.0", "--no-browser"]
