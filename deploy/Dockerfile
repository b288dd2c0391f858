# Untried: this image has never been built. docs/install/production.md describes the way that has been run.
FROM python:3.13-slim-bookworm

# Bookworm's client is PostgreSQL 15, as is the server in compose.yaml; pg_dump must not be the older one.
RUN apt-get update \
 && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 postgresql-client \
 && rm -rf /var/lib/apt/lists/*

RUN --mount=target=/source pip install --no-cache-dir --constraint /source/requirements.txt "/source[s3]"

RUN useradd --system --uid 990 --home-dir /var/lib/tahvil tahvil \
 && install -d -o tahvil -m 700 /var/lib/tahvil /var/backups/tahvil
USER tahvil
ENV TAHVIL_HOME=/var/lib/tahvil XDG_CACHE_HOME=/tmp/cache
ENTRYPOINT ["tahvil"]
CMD ["serve", "--bind", "0.0.0.0:8000"]
