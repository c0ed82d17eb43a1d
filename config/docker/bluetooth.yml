# Lets gaitstream use the host's BlueZ, through D-Bus:
#   docker compose -f docker-compose.yml -f config/docker/bluetooth.yml up -d
services:
  gaitstream:
    # The host's D-Bus must know the container's user, uid 1000, and let it talk to BlueZ.
    volumes:
      - /run/dbus:/run/dbus:ro
