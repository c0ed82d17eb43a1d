# Passes USB serial ports in, also those that are plugged in later:
#   docker compose -f docker-compose.yml -f config/docker/serial.yml up -d
services:
  gaitstream:
    # `devices:` would fix a port at the start, and lose it once it is unplugged.
    volumes:
      - /dev:/dev
    device_cgroup_rules:
      - c 188:* rw # ttyUSB
      - c 166:* rw # ttyACM
    group_add:
      - ${SERIAL_GID:-20} # the host's group that owns the ports: dialout on Debian, Ubuntu and Raspberry Pi OS
