# The service and a simulated radar: docker compose -f docker/compose.yaml up
# The display is then at http://localhost:8000.

x-faintrack: &faintrack
  build:
    context: ..
    dockerfile: docker/Dockerfile
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  faintrack:
    <<: *faintrack
    # Without a token, only this machine may connect. Set one before you publish the port further.
    ports: ["127.0.0.1:${PORT:-8000}:8000"]
    environment:
      FAINTRACK_TOKEN: ${FAINTRACK_TOKEN:-}
      FAINTRACK_ALLOW_ANONYMOUS: "true"
      FAINTRACK_ALLOWED_HOSTS: faintrack
    volumes: ["data:/data"]
    stop_grace_period: 30s

  radar:
    <<: *faintrack
    command: [demo, --url, "http://faintrack:8000"]
    environment:
      FAINTRACK_TOKEN: ${FAINTRACK_TOKEN:-}
    healthcheck:
      disable: true
    depends_on:
      faintrack:
        condition: service_healthy

volumes:
  data:
