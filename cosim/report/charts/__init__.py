"""The charts, each defined once in Vega-Lite for both the page and the static files."""
