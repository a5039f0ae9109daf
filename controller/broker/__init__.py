"""Several GCs on one MQTT broker: what this kit publishes, and what it hears of the others. Private."""
