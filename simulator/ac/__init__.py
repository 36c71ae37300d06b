"""The AC check: a power flow for every interval and policy of a stored run."""
