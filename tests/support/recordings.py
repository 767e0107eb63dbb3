"""Small recordings, made by hand."""

from wearline_sim.replay.recording import Recording

from . import semikron_nf

T0 = 1_790_000_000
AGENT = {"name": "bench", "devices": ["T1"], "input": {"serial": "none"}}


def recorded(lines, step_s=1):
    """One line every `step_s`."""
    chunks = [(round(i * step_s * 1e6), f"{line}\n".encode()) for i, line in enumerate(lines)]
    return Recording("made", T0 * 10**6, chunks)


def pulses(*peaks_c):
    """From 40 C to each peak and back."""
    return [40, *(temp_c for peak_c in peaks_c for temp_c in (peak_c, 40))]


def pulse_damage(count, step_s=2):
    """Of pulses to 100 C."""
    return count / semikron_nf(60, 70, step_s)


def stamped(temps_c, step_s=1):
    return recorded((f"t={T0 + i * step_s} T1={c}" for i, c in enumerate(temps_c)), step_s)


def texts(recording):
    return [line.decode("latin-1").rstrip("\n") for _, line in recording.lines()]
