# Put POSTGRES_PASSWORD and GRIDMERIT_API_KEYS in .env, then: docker compose up --build --scale worker=4
name: gridmerit

x-database: &database
  GRIDMERIT_DATABASE_URL: postgresql://gridmerit@postgres/gridmerit
  # Apart from the URL, so that it needs no escaping.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}

x-gridmerit: &gridmerit
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres:
      condition: service_healthy

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: gridmerit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that initialises a new volume answers only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=gridmerit]
      interval: 2s
      retries: 30

  api:
    <<: *gridmerit
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    environment:
      <<: *database
      GRIDMERIT_API_KEYS: ${GRIDMERIT_API_KEYS:?set GRIDMERIT_API_KEYS=name:secret in .env}
    ports:
      - 127.0.0.1:${GRIDMERIT_PORT:-8000}:8000

  worker:
    <<: *gridmerit
    # With its probes on port 8000, so that the image's health check covers a worker too.
    command: [worker, --workers, "1", --port, "8000"]
    environment: *database

volumes:
  postgres:
