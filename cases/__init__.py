"""What is studied: networks, time series, the study file and the built-in studies.

Its modules are internal. `simulator` holds the public names.
"""

__all__: list[str] = []
