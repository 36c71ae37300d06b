"""Values that need no solver: merit-order prices, left-over energy and CVaR."""
