"""Stored witnesses, and the values printed in the paper. ``make data`` rebuilds the witnesses."""
