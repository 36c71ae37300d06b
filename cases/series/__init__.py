"""Users' tables and time series, read as operators export them and people save them."""
