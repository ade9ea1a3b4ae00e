"""Support vector regression as a cell model: ten Gaussian-kernel models for each frequency and angle."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np

from raviz.cells.cell import Geometry
from raviz.cells.model import CellModel, Response
from raviz.models.angles import AngleSet
from raviz.models.numbers import CROSS_CHANNELS, from_numbers, from_own_frame
from raviz.models.table import frequency_index
from raviz.support.compiled import kernel, summing_kernel
from raviz.support.errors import InputError
from raviz.support.units import Complexes, Floats, Integers

CHANNELS = ("re_xx", "im_xx", "re_xy", "im_xy", "re_yx", "im_yx", "re_yy", "im_yy", "abs_xx", "abs_yy")
MODEL_ARRAYS = ("offsets", "gammas", "penalties", "epsilons", "test_errors")

_TAYLOR = tuple((-1) ** n / factorial(n) for n in range(9, -1, -1))


@dataclass(eq=False, repr=False)
class SVR(CellModel):
    """Each model is offset + Σ coefficient · exp(−γ |x − sample|²), with each size scaled to 0…1.

    `samples_mm` (M, D) are the training sizes, and `coefficients` (F, A, 10, M) are zero but for the
    support vectors. The `MODEL_ARRAYS` are (F, A, 10), ordered as `CHANNELS`: `penalties` are the paper's
    C, and `test_errors` the rms errors on samples that neither the training nor the search saw.
    `build_cpu_s` is what sampling and training took when they were done, wherever and whenever that was.
    """

    frequencies_ghz: Sequence[float]
    angles: AngleSet
    size_names: tuple[str, ...]
    range_mm: Floats
    samples_mm: Floats
    coefficients: Floats
    offsets: Floats
    gammas: Floats
    penalties: Floats
    epsilons: Floats
    test_errors: Floats
    interpolates_angle: bool = False
    build_cpu_s: float = 0.0
    name: str = "svr"
    notes: tuple[str, ...] = ()
    geometry: Geometry | None = None

    def __post_init__(self) -> None:
        models = (len(self.frequencies_ghz), len(self.angles), len(CHANNELS))
        count, dimension = len(self.samples_mm), len(self.size_names)
        shapes = {
            "range_mm": (dimension, 2),
            "samples_mm": (count, dimension),
            "coefficients": (*models, count),
        }
        for key, shape in (shapes | dict.fromkeys(MODEL_ARRAYS, models)).items():
            array = getattr(self, key)
            if array.shape != shape or not np.isfinite(array).all():
                raise InputError(f"{key} has the shape {array.shape}. Give finite numbers of shape {shape}.")
        if not (np.all(self.gammas > 0) and np.all(np.diff(self.range_mm) > 0)):
            raise InputError("An SVR needs positive gammas, and a range_mm that rises.")

    @cached_property
    def _support(self) -> tuple[Integers, Floats, Floats]:
        """All support vectors end to end: where each model starts, (D, S) points, (S,) weights."""
        flat = self.coefficients.reshape(self.offsets.size, -1)
        model, sample = np.nonzero(flat)
        points = np.ascontiguousarray(unit_sizes(self.samples_mm, self.range_mm)[sample].T)
        return np.searchsorted(model, np.arange(len(flat) + 1)), points, flat[model, sample]

    def _response(self, frequency_ghz: float, theta_deg: Floats, phi_deg: Floats) -> Response:
        index = frequency_index(self.frequencies_ghz, frequency_ghz, self.name)
        mix = self.angles.weights(theta_deg, phi_deg, self.interpolates_angle)
        # Taken angle by angle, the support vectors stay in the processor's cache.
        element, tap = np.nonzero(mix.weights)
        order = np.argsort(mix.indices[element, tap], kind="stable")
        element, tap = element[order], tap[order]
        first_models = (index * len(self.angles) + mix.indices[element, tap]) * len(CHANNELS)
        weights = np.repeat(mix.weights[element, tap, None], len(CHANNELS), axis=1)
        weights[:, CROSS_CHANNELS] *= mix.signs[element, tap, None]

        def respond(sizes_mm: Floats) -> tuple[Complexes, Complexes]:
            numbers = np.zeros((len(sizes_mm), 1 + len(self.size_names), len(CHANNELS)))
            _predict(
                *self._support, self.offsets.ravel(), self.gammas.ravel(), element, first_models, weights,
                unit_sizes(sizes_mm, self.range_mm), np.empty(len(self.samples_mm)), numbers,
            )  # fmt: skip
            numbers[:, 1:] /= np.diff(self.range_mm)
            found = from_numbers(numbers)
            return from_own_frame(*found, sizes_mm[:, -1]) if self.turns else found

        return respond


def unit_sizes(sizes_mm: Floats, range_mm: Floats) -> Floats:
    return (sizes_mm - range_mm[:, 0]) / np.ptp(range_mm, axis=1)


@kernel
def _decay(x: float) -> float:
    """exp(−x) within 1e-13 for x ≥ 0, as the 64th power of a series.

    Unlike `exp` this vectorises, which makes the paper's SVR predict 3.5 times as fast.
    """
    small, value = min(x, 48.0) / 64, 0.0
    for term in _TAYLOR:
        value = value * small + term
    for _ in range(6):
        value *= value
    return value


@summing_kernel
def _predict(
    starts: Integers,
    support: Floats,
    coefficients: Floats,
    offsets: Floats,
    gammas: Floats,
    elements: Integers,
    first_models: Integers,
    weights: Floats,
    points: Floats,
    terms: Floats,
    out: Floats,
) -> None:
    """Adds each job's ten weighted models to its element's values and derivatives. `terms` is scratch."""
    for job in range(len(elements)):
        n = elements[job]
        for channel in range(weights.shape[1]):
            model = first_models[job] + channel
            start, gamma = np.uint64(starts[model]), gammas[model]
            count = np.uint64(starts[model + 1] - starts[model])
            for i in range(count):
                terms[i] = 0.0
            for d in range(len(support)):
                x = points[n, d]
                for i in range(count):
                    terms[i] += (support[d, start + i] - x) ** 2
            total = offsets[model]
            for i in range(count):
                terms[i] = coefficients[start + i] * _decay(gamma * terms[i])
                total += terms[i]
            out[n, 0, channel] += weights[job, channel] * total
            for d in range(len(support)):
                x, slope = points[n, d], 0.0
                for i in range(count):
                    slope += terms[i] * (support[d, start + i] - x)
                out[n, 1 + d, channel] += weights[job, channel] * 2 * gamma * slope
