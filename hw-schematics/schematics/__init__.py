"""Turns a wiring file into sheets, tables and the boot configuration. Private to generate.py."""
