"""The day plan: the same components and network at hourly steps, for what an hour should leave."""
