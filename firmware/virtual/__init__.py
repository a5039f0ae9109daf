"""The virtual GC: stands in below the real drivers. Private."""
