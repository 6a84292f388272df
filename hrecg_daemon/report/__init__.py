"""Pictures of a result, and the PDF report."""
