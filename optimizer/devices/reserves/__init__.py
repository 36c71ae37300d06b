"""Reserves: held with the schedule, and deployed as the wind comes."""
