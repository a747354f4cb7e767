"""What could have been done, knowing the whole run's weather and load."""
