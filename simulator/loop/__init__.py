"""The closed loop: `clock` calls the forecast, the plan, real time and the settlement in turn."""
