"""Finding, building and hosting controllers and policies. The built-in ones get no favours."""
