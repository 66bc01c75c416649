"""Tables and results as files: CSV, xlsx, XTbML and SVG. In each, users' text stays text."""
