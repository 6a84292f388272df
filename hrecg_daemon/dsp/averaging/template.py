"""The template beat: aligning beats to it, and comparing them with it."""

from dataclasses import dataclass
from itertools import repeat

import numpy as np
from scipy import fft

from hrecg_daemon.dsp.averaging.window import Window, each_shifted
from hrecg_daemon.dsp.conditioning.stretch import Rows, windows
from hrecg_daemon.model.blocks import Floats

_TINY = 1e-12


@dataclass(slots=True)
class Match:
    """A beat laid over the template. The figures are of the leads that are judged."""

    start: float
    """The column of the cut beat at which the window starts."""
    uv: Floats
    """[every lead, window]"""
    qrs_uv: Floats
    """[every lead, correlation window], each lead's mean removed."""
    template_uv: Floats
    """The template's QRS, in the same form as `qrs_uv`."""
    correlation: float
    """The correlation with the template, over the leads together."""
    size: float
    """The beat's size relative to the template's."""
    lead_correlations: list[float]
    lead_sizes: list[float]


class Template:
    """The beat shape that other beats are aligned with and compared to.

    The methods take [beats, leads, samples]. No beat's figures depend on those it came with.
    """

    def __init__(self, window: Window, uv: Floats, rows: Rows, lag: int = 0) -> None:
        """Only `rows` are judged. The fiducial point usually falls `lag` after the trigger."""
        self.window, self.uv, self.rows, self.lag = window, uv, rows, lag
        qrs = window.qrs
        self.qrs_uv = _centred(uv[:, qrs])
        own = self._own_uv = self.qrs_uv[rows]
        self.lead_energy: Floats = np.vecdot(own, own)
        self._energy = float(self.lead_energy.sum()) + _TINY
        self._points = fft.next_fast_len(own.shape[1] + 2 * window.search, real=True)
        self._spectra = fft.rfft(own, self._points).conj()

        # Near its best position a beat is size × (template + shift × slope), plus a straight
        # baseline in each lead. These two vectors give size and shift by least squares, so that
        # wander does not move the alignment.
        slope = uv[rows, qrs.start + 1 : qrs.stop + 1] - uv[rows, qrs.start - 1 : qrs.stop - 1]
        ramp = np.arange(own.shape[1]) - (own.shape[1] - 1) / 2
        basis = np.array([own, _centred(slope / 2)])
        basis = (basis - (basis @ ramp / (ramp @ ramp))[:, :, None] * ramp).reshape(2, -1)
        self._solver = np.linalg.solve(basis @ basis.T + _TINY * np.eye(2), basis)

    def locate(self, cuts: Floats) -> Floats:
        """Where the window starts in each cut beat, to a small fraction of a sample."""
        window, width, last = self.window, self.qrs_uv.shape[1], 2 * self.window.search
        first = window.margin + self.lag - window.search
        region = cuts[:, self.rows, first + window.qrs.start : first + window.qrs.stop + last]
        products = fft.irfft((fft.rfft(region, self._points) * self._spectra).sum(1), self._points)
        best, shift = products[:, : last + 1].argmax(axis=1), np.zeros(len(cuts))
        places, moving = windows(region, width), np.arange(len(cuts))
        for _ in range(4):
            there = places[moving, :, best[moving]].reshape(len(moving), 1, -1)
            size, moved = np.vecdot(there, self._solver).T
            shift[moving] = np.where(size > 0.1, -moved / np.maximum(size, 0.1), 0)
            if not len(moving := moving[abs(shift[moving]) > 0.6]):
                break
            steps = shift[moving].round()
            inside = (best[moving] + steps >= 0) & (best[moving] + steps <= last)
            if not len(moving := moving[inside]):
                break
            best[moving] += steps[inside].astype(int)
            shift[moving] -= steps[inside]
        return np.asarray(first + best + shift.clip(-1, 1))

    def align(self, cuts: Floats) -> tuple[Floats, Floats]:
        """Each cut beat's window, and where it starts."""
        starts = self.locate(cuts)
        return each_shifted(cuts, starts, self.window.length), starts

    def compare(self, aligned: Floats, starts: Floats) -> list[Match]:
        qrs_uv = _centred(aligned[..., self.window.qrs])
        own = np.ascontiguousarray(qrs_uv[:, self.rows])
        products, energies = np.vecdot(own, self._own_uv), np.vecdot(own, own)
        product = products.sum(axis=1)
        return list(
            map(
                Match,
                starts.tolist(),
                aligned,
                qrs_uv,
                repeat(self.qrs_uv),
                (product / np.sqrt(energies.sum(axis=1) * self._energy + _TINY)).tolist(),
                (product / self._energy).tolist(),
                (products / np.sqrt(energies * self.lead_energy + _TINY)).tolist(),
                np.sqrt(energies / (self.lead_energy + _TINY)).tolist(),
            )
        )


def _centred(uv: Floats) -> Floats:
    centred: Floats = uv - uv.sum(axis=-1, keepdims=True) / uv.shape[-1]
    return centred
