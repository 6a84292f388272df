"""The browser viewer: a client of one unit or many, and a web server (docs/viewer.md)."""
