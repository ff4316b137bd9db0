"""Pickles of a bare margin, made by cf7439f, name this path."""

from sage_entangle.nullities.spectra import Margin

__all__ = ["Margin"]
