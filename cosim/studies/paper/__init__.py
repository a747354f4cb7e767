"""The study of Gupta and Molzahn (arXiv 2403.07853v1), run again."""
