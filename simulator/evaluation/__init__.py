"""From hourly costs to the savings and their confidence intervals."""
