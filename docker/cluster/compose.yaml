# Three NATS servers, two nodes and a proxy, at http://localhost:8000. Set FAINTRACK_TOKEN and
# NATS_PASSWORD, then: docker compose -f docker/cluster/compose.yaml up
# With --profile demo, a simulated radar streams into it.

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-build: &build
  context: ../..
  dockerfile: docker/Dockerfile

x-nats: &nats
  <<: *confined
  image: nats:2.15-alpine
  environment:
    # NATS parses a variable as it would its file. The inner quotes keep the password a string.
    NATS_PASSWORD: '"${NATS_PASSWORD:?set NATS_PASSWORD to letters and digits}"'
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
    interval: 10s

x-node: &node
  <<: *confined
  build: *build
  environment:
    FAINTRACK_TOKEN: ${FAINTRACK_TOKEN:?set FAINTRACK_TOKEN to a long random string}
    FAINTRACK_NATS: nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222
    FAINTRACK_NATS_USER: faintrack
    FAINTRACK_NATS_PASSWORD: ${NATS_PASSWORD}
  depends_on: [nats-1, nats-2, nats-3]
  stop_grace_period: 30s

services:
  nats-1:
    <<: *nats
    command: [nats-server, --config, /etc/nats/nats.conf, --name, nats-1]
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats-1:/data"]
  nats-2:
    <<: *nats
    command: [nats-server, --config, /etc/nats/nats.conf, --name, nats-2]
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats-2:/data"]
  nats-3:
    <<: *nats
    command: [nats-server, --config, /etc/nats/nats.conf, --name, nats-3]
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats-3:/data"]

  node-1: *node
  node-2: *node

  proxy:
    <<: *confined
    image: haproxy:3.2-alpine
    ports: ["127.0.0.1:${PORT:-8000}:8000"]
    volumes: ["./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    depends_on: [node-1, node-2]

  radar:
    <<: *confined
    profiles: [demo]
    build: *build
    command: [demo, --url, "http://proxy:8000"]
    environment:
      FAINTRACK_TOKEN: ${FAINTRACK_TOKEN}
    healthcheck:
      disable: true
    depends_on: [proxy]

volumes:
  nats-1:
  nats-2:
  nats-3:
