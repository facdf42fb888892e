"""Ask and tell: history, ranking, searches, screening and saved state. Knows no host."""
