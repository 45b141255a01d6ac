# A Ray cluster for evoray. docs/how-to/cluster.md has the details.
#
#   export RAY_AUTH_TOKEN=$(openssl rand -hex 32)
#   docker compose up --build --detach --scale worker=4
#   evoray submit study.toml --address http://127.0.0.1:8265

x-node: &node
  build: .
  init: true
  restart: unless-stopped
  shm_size: 1gb
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: &token
    RAY_AUTH_MODE: token
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:-}
  healthcheck:
    # Ray's own check of this node. It takes no token.
    test:
      - CMD
      - python3
      - -c
      - import urllib.request as r; r.build_opener(r.ProxyHandler({})).open("http://127.0.0.1:52365/api/healthz")
    interval: 10s
    timeout: 10s
    retries: 6
    start_period: 60s

services:
  # Stops `up` if there is no token. Requiring the variable above would stop `down` and `logs` too.
  # Compose's error shows this service's name.
  needs-ray-auth-token:
    build: .
    network_mode: none
    cap_drop: [ALL]
    environment: *token
    entrypoint:
      - sh
      - -c
      - ': "$${RAY_AUTH_TOKEN:?set it to a secret, such as the output of openssl rand -hex 32}"'

  head:
    <<: *node
    hostname: head
    depends_on:
      needs-ray-auth-token:
        condition: service_completed_successfully
    environment:
      <<: *token
      # For s3:// data and mirrors. Each is passed on from your shell, if it is set there.
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_SESSION_TOKEN:
      AWS_REGION:
      AWS_DEFAULT_REGION:
      AWS_ENDPOINT_URL:
      AWS_ENDPOINT_URL_S3:
      AWS_EC2_METADATA_DISABLED:
    command: [node, --host, head, --cpus, "${HEAD_CPUS:-0}", --results, /srv/results]
    ports:
      - "127.0.0.1:${JOBS_PORT:-8265}:8265"
    volumes:
      - results:/srv/results

  worker:
    <<: *node
    # Each container sees all the cores of its host, so each offers a fixed share.
    command: [node, --join, "head:6379", --cpus, "${WORKER_CPUS:-1}"]
    depends_on:
      head:
        condition: service_healthy

volumes:
  results:
