"""What a loop by hand needs: candidates that are told in several ways, and tables of results."""
