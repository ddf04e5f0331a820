"""Numbers from diagrams, and their check against determinants."""
