"""BP-OSD and Relay-BP on the vectorised min-sum core."""

from dataclasses import dataclass, field

import numpy as np

from homqec.core.errors import InputError, TooLargeError, choice, flag, integer, number
from homqec.core.jit import Array
from homqec.decoders.erasure.decoder import HeraldAware
from homqec.decoders.interface.compiled import ErrorSolver
from homqec.decoders.interface.decoder import DECODERS, OMITTED_AT_DEFAULT
from homqec.decoders.interface.model import ErrorModel

MAX_ITERATIONS = 1_000_000
MAX_OSD_DETECTORS = 150_000  # OSD keeps a bit for each pair of them: 2.8 GB.
_MAX_MEMORY_STRENGTHS = 500_000_000


def _min_sum(
    model: ErrorModel, settings: "bposd | relay", first: int, later: int, solutions: int
) -> ErrorSolver:
    from homqec.decoders.belief.localized import Localized
    from homqec.decoders.belief.minsum import MinSum, Plan

    checks, errors = model.checks.shape
    clusters = isinstance(settings, bposd) and settings.clusters
    if checks > MAX_OSD_DETECTORS and not clusters:
        raise TooLargeError(
            f"The model has {checks:,} detectors; OSD takes up to {MAX_OSD_DETECTORS:,}. "
            "Use bposd(clusters=True), or windows."
        )
    layered = isinstance(settings, bposd) and settings.schedule == "layered"
    memory = _memory(settings, errors) if isinstance(settings, relay) else np.zeros((0, errors))
    plan = Plan(first, later, settings.scaling, layered, solutions, memory.astype(np.float32))
    return (Localized if clusters else MinSum)(model, plan, settings.osd_order)


@DECODERS.register
@dataclass(frozen=True)
class bposd(HeraldAware):
    """Min-sum belief propagation, then ordered statistics where it does not converge.

    Args:
        scaling: multiplies the checks' messages; 0 means 1 - 2^-t in iteration t.
        osd_order: 0 is OSD-0. Above that it is the combination sweep: each column outside the
            basis, and each pair of the first `osd_order` of them (or of as many as there are).
        schedule: "flooding" updates all checks at once, as ldpc's default does; "layered" lets
            each check see what the ones before it found.
        clusters: eliminate only within clusters grown from the unsatisfied checks, as BP-LSD does.
            Each takes 16 more columns for each `osd_order`, and tries them one by one.
    """

    max_iter: int = 30
    scaling: float = 0.5
    osd_order: int = 7
    schedule: str = "flooding"
    clusters: bool = field(default=False, metadata=OMITTED_AT_DEFAULT)

    def __post_init__(self) -> None:
        self._normalise(
            max_iter=integer("max_iter", self.max_iter, 1, MAX_ITERATIONS),
            scaling=number("scaling", self.scaling, 0, 1),
            osd_order=integer("osd_order", self.osd_order, 0),
            schedule=choice("BP schedule", self.schedule, ("flooding", "layered")),
            clusters=flag("clusters", self.clusters),
        )

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        return _min_sum(model, self, self.max_iter, 0, solutions=1)


@DECODERS.register
@dataclass(frozen=True)
class relay(HeraldAware):
    """Relay-BP: Muller et al., "Improved belief propagation is sufficient for real-time decoding of
    quantum memory".

    A first leg runs `pre_iter` iterations with memory strength `gamma0`. Up to `legs` more run
    `leg_iter` each, from the last one's beliefs, with a strength for each error drawn between
    `gamma_min` and `gamma_max`. The lightest of the first `solutions` answers wins. If no leg
    converges, OSD works on the first leg's beliefs.
    """

    pre_iter: int = 60
    legs: int = 60
    leg_iter: int = 60
    solutions: int = 5
    gamma0: float = 0.1
    gamma_min: float = -0.24
    gamma_max: float = 0.66
    scaling: float = 0.8
    osd_order: int = 7
    seed: int = 0

    def __post_init__(self) -> None:
        self._normalise(
            pre_iter=integer("pre_iter", self.pre_iter, 1, MAX_ITERATIONS),
            legs=integer("legs", self.legs, 0, 10_000),
            leg_iter=integer("leg_iter", self.leg_iter, 1, MAX_ITERATIONS),
            solutions=integer("solutions", self.solutions, 1, 10_001),
            gamma0=number("gamma0", self.gamma0, -1, 1),
            gamma_min=number("gamma_min", self.gamma_min, -1, 1),
            gamma_max=number("gamma_max", self.gamma_max, -1, 1),
            scaling=number("scaling", self.scaling, 0, 1),
            osd_order=integer("osd_order", self.osd_order, 0),
            seed=integer("seed", self.seed, 0),
        )
        if self.gamma_min > self.gamma_max:
            raise InputError(f"gamma_min={self.gamma_min} is above gamma_max={self.gamma_max}.")

    def solver_for(self, model: ErrorModel) -> ErrorSolver:
        return _min_sum(model, self, self.pre_iter, self.leg_iter, self.solutions)


def _memory(settings: relay, errors: int) -> Array:
    """The strength of each error in each leg, the same for every shot."""
    if settings.legs * errors > _MAX_MEMORY_STRENGTHS:
        raise TooLargeError(
            f"{settings.legs} legs on {errors:,} errors need {settings.legs * errors:,} memory "
            f"strengths; the limit is {_MAX_MEMORY_STRENGTHS:,}. Use fewer legs."
        )
    bits = np.random.PCG64(settings.seed)
    strengths = np.full((1 + settings.legs, errors), settings.gamma0, dtype=np.float32)
    for leg in strengths[1:]:
        uniform = np.asarray(bits.random_raw(errors)) / 2.0**64
        leg[:] = settings.gamma_min + (settings.gamma_max - settings.gamma_min) * uniform
    return strengths
