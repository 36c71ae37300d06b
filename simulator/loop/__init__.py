"""The closed loop: `clock` calls the forecast, the four stages and the cost accounting."""
