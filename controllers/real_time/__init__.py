"""Controllers that choose each step's inverter setpoints."""
