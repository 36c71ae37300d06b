"""A folder in the format of NREL's RTS-GMLC, which is also Prescient's input."""
