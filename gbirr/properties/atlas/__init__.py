"""The model of γ over all boundaries, which an atlas campaign fits."""
