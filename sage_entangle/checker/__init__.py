"""The checker of certificates. It needs the standard library and python-flint, and works if this folder is copied out alone.

docs/certificate-format.md defines all that it checks. Read the files in this order:

- ``verdict``: from a file to a verdict
- ``_format``, ``ledger``: the keys of a certificate; the outcomes, and the limit on work
- ``_field``, ``_linear``, ``_polynomials``: exact numbers, tensors and polynomials
- ``_claims``: equivalence and conversion
- ``_differences``, ``_ranks``, ``_pencils``, ``_stabilizers``: the evidence for a no
- ``_bounds``: ranks, images and limits
- ``_balls``: what is proved with error bounds
- ``_chances``, ``_reals``: probabilities
"""
