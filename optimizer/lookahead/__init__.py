"""The day plan: the same devices and network at hourly steps, for what an hour should leave."""
