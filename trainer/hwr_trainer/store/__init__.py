"""The model folder: its index, its objects, the samples that it keeps, and its journal."""
