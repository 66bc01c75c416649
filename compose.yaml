# One API and two workers that share nothing but PostgreSQL. See docs/operating.md.
x-pawspan: &pawspan
  build: .
  restart: unless-stopped
  environment:
    PAWSPAN_DATABASE_URL: postgresql://pawspan:${POSTGRES_PASSWORD:?choose a password of letters and digits}@database/pawspan
    PAWSPAN_API_KEY: ${PAWSPAN_API_KEY:?choose a long random key}
    # A proxy on the host reaches the API from the gateway of this project's network.
    PAWSPAN_TRUSTED_PROXIES: ${PAWSPAN_TRUSTED_PROXIES:-}
    PAWSPAN_ROOT_PATH: ${PAWSPAN_ROOT_PATH:-}
  depends_on:
    database:
      condition: service_healthy

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: pawspan
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "pawspan"]
      interval: 3s
      retries: 20

  api:
    <<: *pawspan
    command: ["pawspan", "serve", "--host", "0.0.0.0", "--no-worker"]
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *pawspan
    command: ["pawspan", "worker"]
    healthcheck:
      disable: true # it serves no HTTP; /readyz counts the live workers
    deploy:
      replicas: 2

volumes:
  database:
