"""The HTML report and the static figures, drawn from results folders."""
