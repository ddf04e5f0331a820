"""The contraction theorems as TOML records, and the theories that combine them."""
