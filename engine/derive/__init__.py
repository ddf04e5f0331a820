"""What a request needs, and the recursion that fills the store."""
