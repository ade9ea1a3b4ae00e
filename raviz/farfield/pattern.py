"""Co- and cross-polar fields, and the frames and bases that they are taken in."""

from dataclasses import dataclass

import numpy as np

from raviz.support.units import Complexes, Floats, field_to_db

LINEAR = np.array([[[1.0, 0], [0, 1]], [[0, 1], [1, 0]]])
"""(co or cross, port, x or y): what each takes of the Ludwig-3 fields. For a port the two are orthonormal."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """Far fields at directions (u, v). `co` and `cross` are (2, *u.shape), X then Y, and |·|² is gain.

    They are Ludwig-3 in the frame whose axes are the rows of `frame`; None is the array's own.
    """

    u: Floats
    v: Floats
    co: Complexes
    cross: Complexes
    frame: Floats | None = None

    @property
    def co_dbi(self) -> Floats:
        return field_to_db(self.co)

    @property
    def cross_dbi(self) -> Floats:
        return field_to_db(self.cross)

    @property
    def xpd_db(self) -> Floats:
        return self.co_dbi - self.cross_dbi

    def in_frame(self, frame: Floats | None) -> "Pattern":
        """The same field, with co and cross taken in another frame."""
        directions = unit_directions(self.u.ravel(), self.v.ravel())
        along_xy = np.einsum(
            "cpi,cpm->pim", LINEAR.conj(), np.reshape([self.co, self.cross], (2, len(self.co), -1))
        )
        turned = np.einsum("jim,pim->pjm", frame_turn(directions, self.frame, frame), along_xy)
        co, cross = np.einsum("cpj,pjm->cpm", LINEAR, turned).reshape(2, *self.co.shape)
        return Pattern(self.u, self.v, co, cross, frame)


def unit_directions(u: Floats, v: Floats) -> Floats:
    """(3, M), in front of the array."""
    return np.array([u, v, np.sqrt(np.maximum(1 - u * u - v * v, 0))])


def ludwig3_vectors(directions: Floats, frame: Floats | None = None) -> Floats:
    """The x and y unit vectors of Ludwig's third definition, (2, 3, M), at unit vectors (3, M).

    With the direction (u, v, w) in `frame`, x̂ = (1 − u²/(1 + w), −uv/(1 + w), −u), and ŷ likewise.
    """
    if frame is not None:
        return frame.T @ ludwig3_vectors(frame @ directions)
    u, v, w = directions
    bend = 1 / np.maximum(1 + w, 1e-12)
    return np.array([[1 - u * u * bend, -u * v * bend, -u], [-u * v * bend, 1 - v * v * bend, -v]])


def frame_turn(directions: Floats, given: Floats | None, wanted: Floats | None) -> Floats:
    """(2, 2, M): the rotations that take Ludwig-3 components from one frame to another."""
    return np.einsum("jkm,ikm->jim", ludwig3_vectors(directions, wanted), ludwig3_vectors(directions, given))
