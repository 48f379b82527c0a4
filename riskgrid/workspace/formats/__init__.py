"""Changing TOML, CSV and GeoJSON in place, so that all else in a file stays byte for byte."""
