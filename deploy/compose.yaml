# Untried: these containers have never been started. docs/install/production.md describes the way that has been run.
# The site listens on the host's loopback; put the TLS proxy of nginx.conf in front of it.
name: tahvil

x-tahvil: &tahvil
  build: { context: .., dockerfile: deploy/Dockerfile }
  env_file: tahvil.env
  environment:
    DATABASE_URL: postgres://tahvil:${POSTGRES_PASSWORD:?choose one of letters and digits}@postgres/tahvil
    REDIS_URL: redis://redis/0
    TAHVIL_INBOX: /srv/tahvil/inbox
    TAHVIL_OUTGOING: /srv/tahvil/outgoing
  volumes:
    - home:/var/lib/tahvil
    - backups:/var/backups/tahvil
    - ${TAHVIL_FILES:-/srv/tahvil}:/srv/tahvil # the host's folder that holds inbox/ and outgoing/
  group_add: ["${TAHVIL_FILES_GROUP:-990}"]
  init: true
  restart: unless-stopped
  stop_grace_period: 2m
  depends_on:
    init: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  init:
    <<: *tahvil
    command: [init]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
  web:
    <<: *tahvil
    ports: ["127.0.0.1:8000:8000"]
    sysctls: { net.ipv4.tcp_rmem: 4096 131072 134217728 } # as in sysctl.conf
  work:
    <<: *tahvil
    command: [worker, --queue, work]
  print:
    <<: *tahvil
    command: [worker, --queue, print]
  outside:
    <<: *tahvil
    command: [worker, --queue, outside]
  sweep:
    <<: *tahvil
    command: [sweep]
    entrypoint: [sh, -c, 'umask 007 && exec tahvil "$$@"', sh] # the folder's group collects instructions
  backup:
    <<: *tahvil
    entrypoint: [sh, -c]
    # Every night at 02:00 in Tehran, which is 81,000 seconds into the day in UTC.
    command:
      - |
        while sleep $$((86400 - ($$(date +%s) - 81000) % 86400)); do
          tahvil backup /var/backups/tahvil --incremental
          tahvil audit --since-last
        done
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: tahvil
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose one of letters and digits}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tahvil]
      interval: 3s
      retries: 20
    restart: unless-stopped
  redis:
    image: redis:7
    # Jobs are rows in the database, so the queue need not survive a restart.
    command: [redis-server, --save, ""]
    restart: unless-stopped

volumes:
  home:
  backups:
  database:
