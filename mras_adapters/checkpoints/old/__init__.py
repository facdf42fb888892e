"""The readers of the checkpoint's earlier formats."""
