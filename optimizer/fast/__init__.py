"""The fast engine: the devices compiled once, and the network added only where it binds."""
