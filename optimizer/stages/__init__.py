"""The stages that plan over many hours, and what they hand down."""
