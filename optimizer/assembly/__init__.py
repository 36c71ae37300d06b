"""Components compiled once, repeated by scenario, and joined by the line limits that bind."""
