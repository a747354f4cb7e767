"""The built-in plug-ins. They know `cosim.contracts` and nothing of mosaik."""
