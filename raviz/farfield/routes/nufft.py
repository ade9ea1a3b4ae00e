"""FINUFFT: type 2 from a lattice, and type 3 from any positions."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from raviz.farfield.routes.fft import fft_ns
from raviz.farfield.routes.problem import COPY_NS, PHASOR_NS, Lattice, Offer, Problem
from raviz.support.memory import check_memory
from raviz.support.tasks import core_count, in_threads
from raviz.support.units import Complexes, Floats, wrap_rad

_MARGIN = 10  # FINUFFT's own tolerance is an estimate, which its error can pass severalfold
_THREADED_NS = 2e7
_MOST_THREADS = 4  # each holds a fine grid


def _thread_count(run_ns: float) -> int:
    return min(core_count(), _MOST_THREADS) if run_ns > _THREADED_NS else 1


class _Transform:
    """A FINUFFT plan on one thread, whose sums keep their order. Large problems share out the spectra."""

    def __init__(
        self, problem: Problem, kind: int, modes: int | tuple[int, int], run_ns: float, **points: Floats
    ) -> None:
        import finufft

        # Single precision serves when its rounding of the phases stays well under the tolerance.
        self._single = problem.tolerance >= max(1e-3, 2e-6 * max(problem.largest_phase_rad, np.max(modes)))
        real, self._dtype = ("float32", "complex64") if self._single else ("float64", "complex128")
        self._threads = _thread_count(run_ns)
        eps = max(problem.tolerance / _MARGIN, 1e-14)
        self.plan: Any = finufft.Plan(
            kind, modes, eps=eps, isign=1, dtype=self._dtype, nthreads=1, upsampfac=2.0, allow_tol_too_small=1
        )
        self.plan.setpts(**{name: each.astype(real) for name, each in points.items()})

    def run(self, execute: Callable[..., Complexes], values: Complexes, shape: tuple[int, ...]) -> Complexes:
        results = np.empty((len(values), *shape), dtype=complex)

        def run_share(first: int) -> None:
            for k in range(first, len(values), self._threads):
                if self._single:  # scaled, because its range is narrow
                    scale = np.abs(values[k].view(float)).max() or 1.0
                    np.multiply(execute((values[k] * (1 / scale)).astype(self._dtype)), scale, out=results[k])
                else:
                    execute(values[k], out=results[k])

        in_threads(np.errstate(all="ignore")(run_share), range(min(self._threads, len(values))))
        return results


class Type2:
    def __init__(self, problem: Problem, lattice: Lattice, run_ns: float) -> None:
        self._mesh = mesh = lattice.mesh
        down, across = wrap_rad(problem.v * lattice.steps[1]), wrap_rad(problem.u * lattice.steps[0])
        self._transform = _Transform(problem, 2, mesh.shape, run_ns, x=down, y=across)
        # FINUFFT counts from the middle element, which need not lie at the origin.
        x, y = mesh.columns[len(mesh.columns) // 2], mesh.rows[len(mesh.rows) // 2]
        self._shift = np.exp(1j * (problem.u * x + problem.v * y))

    def forward(self, fields: Complexes) -> Complexes:
        spectra = self._transform.run(
            self._transform.plan.execute, self._mesh.place(fields), self._shift.shape
        )
        spectra *= self._shift
        return spectra

    def adjoint(self, spectra: Complexes) -> Complexes:
        shifted = spectra * self._shift.conj()
        return self._mesh.pick(
            self._transform.run(self._transform.plan.execute_adjoint, shifted, self._mesh.shape)
        )


class Type3:
    def __init__(self, problem: Problem, native_bytes: float, run_ns: float) -> None:
        check_memory("This NUFFT", native_bytes, 'Narrow the directions, or use method="direct".')
        self._transform = _Transform(
            problem, 3, 2, run_ns, x=problem.x, y=problem.y, s=problem.u, t=problem.v
        )
        self._elements, self._directions = problem.x.shape, problem.u.shape

    def forward(self, fields: Complexes) -> Complexes:
        return self._transform.run(self._transform.plan.execute, fields, self._directions)

    def adjoint(self, spectra: Complexes) -> Complexes:
        return self._transform.run(self._transform.plan.execute_adjoint, spectra, self._elements)


def offers(problem: Problem) -> Iterator[Offer]:
    """Type 2 first, where it fits."""
    width = 2 - math.log10(problem.tolerance)
    point_ns, elements, directions = 60 + 5 * width**2, len(problem.x), len(problem.u)
    if (lattice := problem.lattice) is not None:
        size = lattice.mesh.size
        type2_ns = 2e5 + 2 * COPY_NS * size + fft_ns(4 * size) + point_ns * directions
        held = 16 * 4 * size * _thread_count(type2_ns) + 8 * directions
        plan_ns = 5e5 + 2 * PHASOR_NS * directions
        yield Offer("type 2", plan_ns, type2_ns, partial(Type2, problem, lattice, type2_ns), held)
    axes = (problem.x, problem.u), (problem.y, problem.v)
    nodes = math.prod(float(np.ptp(a) * np.ptp(b)) / np.pi + 2 * width for a, b in axes)
    type3_ns = 2e5 + fft_ns(4 * nodes) + point_ns * (elements + directions)
    plan_ns = 5e5 + 8 * PHASOR_NS * (elements + directions)
    needed = 16 * 5 * nodes * _thread_count(type3_ns) + 48 * (elements + directions)
    yield Offer("type 3", plan_ns, type3_ns, partial(Type3, problem, needed, type3_ns), needed)
