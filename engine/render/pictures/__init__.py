"""The geometry of diagrams. ``layout`` turns a term into a ``drawing``, which SVG and TikZ write out."""
