"""Each hour's scenarios, the wind that really comes, and scores of the forecasts."""
