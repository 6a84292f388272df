"""The daemon's sockets, and the client library for them (docs/protocol.md)."""
