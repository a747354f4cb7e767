"""From a scenario file to validated inputs."""
