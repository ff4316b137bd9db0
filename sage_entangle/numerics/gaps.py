"""The one rule for a numerical no, and for a numerical lower bound that rests on a zero: it needs a clear gap.

ALGORITHM: Local matrices of condition k can bring a state k times closer to a more degenerate one. So a tensor is judged
in the bases in which it is well conditioned, with its error magnified as the change of bases magnifies it. A number
counts as clearly zero if it is within the least plausible error, and as clearly not if it is far above the largest.

REFERENCES: [Hig2002]_
"""

import math
from typing import NamedTuple

import numpy as np

from sage_entangle.multilinear.amplitudes import Amplitudes
from sage_entangle.numerics.balancing import LocalFrame, well_conditioned_frame

MOST_NOISE = 0.02  # more hides everything
_CLEARANCE = 100
_TRUSTED_NOISE = 1e-4
_TRUSTED_GROWTH = 30  # what the bases of a well-conditioned state do to any error
_DOUBLES = 2e-12  # tolerances up to this one leave room for a long computation, which the data may not have had


def least_plausible_error(tol: float) -> float:
    """Return the least error that data with this tolerance plausibly has."""
    return tol / (30 if tol <= _DOUBLES else 3)


def in_frame(v: Amplitudes, frame: LocalFrame) -> Amplitudes:
    """Return the tensor in the bases of a frame, with its tolerance magnified as the frame magnifies errors."""
    growth = max(1.0, frame.amplification())
    return v._replace(array=frame.tensor, tol=(v.tol or 0) * growth, growth=v.growth * growth)


def in_conditioned_bases(v: Amplitudes) -> Amplitudes:
    """Return a concise tensor in bases in which it is well conditioned; an exact one as it is."""
    return v if v.tol is None else in_frame(v, well_conditioned_frame(v.array))


def magnification_doubt(*tensors: Amplitudes) -> str:
    """Return a doubt if the error of a tensor from ``in_conditioned_bases`` has grown too far for its zeros to be
    trusted; else "".
    """
    for v in tensors:
        if v.tol is not None and _zero_level(v) > _TRUSTED_NOISE and v.growth > _TRUSTED_GROWTH:
            return f"a state is so ill conditioned that its error may have grown {v.growth:.0e} times, to {v.tol:.0e}"
    return ""


def is_well_conditioned(*tensors: Amplitudes) -> bool:
    """Return whether ``in_conditioned_bases`` magnified the errors only a little.

    If not, a frame may hide more than it shows, and even a clear no waits for a search.
    """
    return all(v.growth <= _TRUSTED_GROWTH for v in tensors)


def _zero_level(v: Amplitudes, gain: float = 1) -> float:
    """Return the level up to which a singular value is clearly zero, in a matrix whose error is at most ``gain`` times
    the tensor's.
    """
    return max(least_plausible_error((v.tol or 0) / v.growth), 3e-15) * v.growth * gain


def nonzero_level(noise: float) -> float:
    """Return the level above which a singular value is clearly not zero.

    The square root leaves half of the digits for a condition that no frame shows.
    """
    return max(_CLEARANCE * noise, math.sqrt(noise)) if noise < _TRUSTED_NOISE else 10 * noise


def rank_range(values: np.ndarray, v: Amplitudes, gain: float = 1) -> tuple[int, int]:
    """Return the least and the greatest plausible rank of a matrix with these singular values."""
    most = len(values) if magnification_doubt(v) else int((values > _zero_level(v, gain)).sum())
    return int((values > nonzero_level((v.tol or 0) * gain)).sum()), most


class RankGap(NamedTuple):
    """The different numerical ranks that one matrix has for two tensors, and any doubt about them."""

    ranks: tuple[int, int]
    doubt: str


def rank_gap(ours: np.ndarray, theirs: np.ndarray, v: Amplitudes, w: Amplitudes, gain: float = 1) -> RankGap | None:
    """Return the two ranks if a singular value for one tensor is within the noise and that for the other well above it;
    else None.
    """
    noise = max(v.tol or 0, w.tol or 0) * gain
    low, high = np.minimum(ours, theirs), np.maximum(ours, theirs)
    if not (apart := (low <= noise) & (high > 10 * noise)).any():
        return None
    zero = low <= np.where(ours < theirs, _zero_level(v, gain), _zero_level(w, gain))
    doubt, k = magnification_doubt(v, w), int(apart.argmax())
    if gain > _TRUSTED_GROWTH:  # a step that is ill conditioned counts as much as a frame that is
        doubt = magnification_doubt(*(x._replace(tol=(x.tol or 0) * gain, growth=x.growth * gain) for x in (v, w)))
    if not (doubt or (zero & (high > nonzero_level(noise))).any()):
        doubt = f"it rests on a singular value of {low[k]:.1e} against {high[k]:.1e}, where errors reach {noise:.1e}"
    return RankGap((int((ours > noise).sum()), int((theirs > noise).sum())), doubt)
