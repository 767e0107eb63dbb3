"""The agent's estimator for whole arrays. Only the thermal filter is written again, compiled."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wearline_edge.estimate.converter import SLOWEST_HZ, Converter, OperatingPoint
from wearline_edge.estimate.estimator import HOTTEST_C, SETTLED_S, line_cycle
from wearline_edge.estimate.losses import loss_line
from wearline_edge.inputs.checks import Limits
from wearline_edge.names import POINT_FIELDS
from wearline_edge.units import SECOND_US

from ..numeric import Flags, Floats, Integers, compiled
from ..profiles.history import History
from ..wear.batch import LineCycles, Trace, screen

_CHUNK = 1 << 14  # samples whose loss pulses fit the processor's cache


@dataclass(frozen=True)
class _Samples:
    time_us: Integers
    fields: dict[str, Floats]

    def where(self, keep: Flags | slice) -> "_Samples":
        return _Samples(self.time_us[keep], {name: v[keep] for name, v in self.fields.items()})


def estimate(
    converter: Converter, mission: History, limits: Limits, rejected: Counter[str]
) -> list[Trace]:
    """One trace for each of the converter's parts, over the samples that pass the agent's checks."""
    samples = _Samples(mission.time_us, mission.fields)

    def drop(reason: str, keep: Flags) -> _Samples:
        rejected[reason] += int(np.count_nonzero(~keep))
        return samples.where(keep)

    point_fields = [name for name in POINT_FIELDS if name in mission.fields]
    samples = drop(
        "not_a_number", ~np.any([np.isnan(samples.fields[f]) for f in point_fields], axis=0)
    )
    samples = drop(
        "out_of_range", np.all([abs(samples.fields[f]) < 1e12 for f in point_fields], axis=0)
    )
    samples = drop("impossible_point", OperatingPoint(converter, samples.fields, np).possible)
    reference = "sink_c" if "sink_c" in mission.fields else "ambient_c"
    load = OperatingPoint(converter, samples.fields, np).share
    samples = samples.where(
        screen(reference, samples.fields[reference], samples.time_us, limits, rejected, load)
    )

    tj_c = _mean_temperatures(converter, samples, reference)
    stable = ~np.isnan(tj_c[0])
    samples, tj_c = drop("thermal_runaway", stable), tj_c[:, stable]
    point = OperatingPoint(converter, samples.fields, np)
    running = (point.peak_a > 0) & (point.frequency_hz >= SLOWEST_HZ)
    frequency_hz = np.where(running, point.frequency_hz, 0.0)
    traces = []
    for part, mean_c in zip(converter.parts, tj_c, strict=True):
        low_c, high_c = np.empty_like(mean_c), np.empty_like(mean_c)
        for start in range(0, len(mean_c), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            piece = OperatingPoint(converter, samples.where(chunk).fields, np)
            low_c[chunk], high_c[chunk] = line_cycle(part, piece, mean_c[chunk], np)
        traces.append(
            Trace(samples.time_us, mean_c, point.loaded, LineCycles(low_c, high_c, frequency_hz))
        )
    return traces


def _mean_temperatures(converter: Converter, samples: _Samples, reference: str) -> Floats:
    point = OperatingPoint(converter, samples.fields, np)
    cold_w, w_per_k = np.stack([loss_line(part, point) for part in converter.parts], axis=1)
    networks = [part.foster.terms for part in converter.parts]
    if reference == "ambient_c" and converter.heat_sink:
        networks.append(converter.heat_sink.terms)
    terms = np.array([(i, r, tau) for i, terms in enumerate(networks) for r, tau in terms])
    return _thermal_filter(
        samples.time_us,
        samples.fields[reference],
        np.ascontiguousarray(cold_w),
        np.ascontiguousarray(w_per_k),
        np.array([part.case_to_sink_k_per_w for part in converter.parts]),
        terms[:, 0].astype(np.int64),
        terms[:, 1].copy(),
        terms[:, 2].copy(),
        2.0 * converter.legs,
    )


@compiled
def _thermal_filter(
    time_us: Integers,
    reference_c: Floats,
    cold_w: Floats,
    w_per_k: Floats,
    case_k_per_w: Floats,
    owner: Integers,
    r_k_per_w: Floats,
    tau_s: Floats,
    positions: float,
) -> Floats:
    """The twin of `Estimator.step`. Each Foster term has an owner: a part, or after them the sink."""
    parts = len(case_k_per_w)
    tj_c = np.full((parts, len(time_us)), np.nan)
    rise_k, share = np.zeros(len(owner)), np.zeros(len(owner))
    left_k, k_per_w, loss_w = np.zeros(parts + 1), np.zeros(parts + 1), np.zeros(parts + 1)
    at_zero_w, slope = np.zeros(parts), np.zeros(parts)
    last, shared_step_s = -1, -1.0
    for n in range(len(time_us)):
        step_s = SETTLED_S if last < 0 else (time_us[n] - time_us[last]) / SECOND_US
        if step_s != shared_step_s:
            shared_step_s = step_s
            for i in range(len(owner)):
                share[i] = -np.expm1(-step_s / tau_s[i])
        left_k[:] = 0.0
        k_per_w[:] = 0.0
        for i in range(len(owner)):
            left_k[owner[i]] += rise_k[i] * (1 - share[i])
            k_per_w[owner[i]] += r_k_per_w[i] * share[i]

        stable = True
        for p in range(parts):
            k_per_w[p] += case_k_per_w[p]
            margin = 1 - w_per_k[p, n] * k_per_w[p]
            if margin <= 0:
                stable = False
                break
            at_zero_w[p] = (cold_w[p, n] + w_per_k[p, n] * left_k[p]) / margin
            slope[p] = w_per_k[p, n] / margin
        margin = 1 - positions * k_per_w[parts] * slope.sum()
        if not stable or margin <= 0:
            continue
        sink_c = (
            reference_c[n] + left_k[parts] + positions * k_per_w[parts] * at_zero_w.sum()
        ) / margin
        loss_w[parts] = 0.0
        for p in range(parts):
            loss_w[p] = at_zero_w[p] + slope[p] * sink_c
            loss_w[parts] += positions * loss_w[p]
            tj_c[p, n] = sink_c + left_k[p] + k_per_w[p] * loss_w[p]
            stable = stable and tj_c[p, n] <= HOTTEST_C
        if not stable:
            tj_c[:, n] = np.nan
            continue
        for i in range(len(owner)):
            rise_k[i] += (r_k_per_w[i] * loss_w[owner[i]] - rise_k[i]) * share[i]
        last = n
    return tj_c
