"""Writing terms out: text, LaTeX, pictures, pages, data and programs."""
