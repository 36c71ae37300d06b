"""One window in, one solution out: components, network, engines and the audit.

Its modules are internal. `simulator` holds the public names.
"""

__all__: list[str] = []
