"""Terms, their canonical form and the theorems that act on them. Pure: no files, no database."""
