"""Shows users the results and what the search believes: tables, predictions, models and plots."""
