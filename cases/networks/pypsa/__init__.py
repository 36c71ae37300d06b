"""A PyPSA network, which is a whole study: a case, its series, and its farms and batteries."""
