FROM python:3.11-slim

WORKDIR /src
COPY pyproject.toml README.md requirements.txt ./
COPY service service
COPY migrations migrations
RUN pip install --no-cache-dir --constraint requirements.txt . \
    && useradd --create-home --uid 10001 pawspan \
    && install --directory --owner pawspan --mode 700 /data

USER pawspan
WORKDIR /data
ENV PAWSPAN_DATA_DIR=/data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=8)"]
CMD ["pawspan", "serve", "--host", "0.0.0.0"]
