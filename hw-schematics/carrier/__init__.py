"""The carrier board. Only `netlist` reads the sheets; the rest runs in the Python that has KiCad's pcbnew."""
