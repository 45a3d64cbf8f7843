"""The estimators: fitting, searching on, saving and loading."""
