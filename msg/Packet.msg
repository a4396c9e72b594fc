# A drone's broadcast as it goes over the air. docs/reference/packets.md describes the bytes.
# For the same in fields, subscribe to /swarm/broadcasts.

uint8[] data
