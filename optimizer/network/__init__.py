"""The DC network as shift factors, with its limits before and after an outage."""
