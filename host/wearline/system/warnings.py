"""The notes on a system's result."""

from collections.abc import Iterator, Sequence

from wearline_edge.topologies.table import topology_names

from ..lifetime.distributions import Exponential, Life
from ..notes import Note
from .model.file import Built, Model
from .model.parts import Service


def model_warnings(model: Model, built: Built, service: Service) -> Iterator[Note]:
    """What is approximate, and where the model does not fit the monitored converter."""
    yield from built.structure.notes
    for name in built.elements:
        yield from _approximations(name, built)
        if name in model.chains:
            yield from _chain_warnings(name, model, built, service.from_now)
    for name in built.counts:
        for rate in model.parts[name].rates.values():
            yield from (Note("on_part", part=name, note=note) for note in rate.notes)
    yield from _miscounted_devices(model, built, service)
    if service.from_now:
        yield from _misfits(model, built, service)


def _approximations(name: str, built: Built) -> Iterator[Note]:
    element = built.elements[name]
    if element.fault_times is not None:
        wears = not (element.redundancy and element.redundancy.has_constant_rates)
        yield Note("simulated", name=name, wears=wears, histories=element.fault_times.shape[1])
    elif element.process.method != "exact" and not element.process.is_markov:
        yield Note("approximated", name=name, method=element.process.method)


def _chain_warnings(name: str, model: Model, built: Built, from_now: bool) -> Iterator[Note]:
    later = [way.life for ways in built.elements[name].process.exits[1:] for way in ways]
    if worn := _wearing_parts(built, later):
        yield Note("chain_forgets_wear", name=name, parts=worn, from_now=from_now)
    yield from model.chains[name].notes
    if from_now:
        yield Note("chain_starts_anew", name=name)


def _miscounted_devices(model: Model, built: Built, service: Service) -> Iterator[Note]:
    for name, device in service.devices.items():
        counts = [n for part, n in built.counts.items() if model.parts[part].device == name]
        if not counts:
            yield Note("device_not_in_model", device=name)
        elif all(counts) and sum(counts) != device.count:
            yield Note("device_count_differs", device=name, modelled=sum(counts), real=device.count)


def _misfits(model: Model, built: Built, service: Service) -> Iterator[Note]:
    """The file is believed, also where the converter says otherwise of itself."""
    names = [name for name in model.monitored_converters() if name in built.elements]
    if service.isolated and not names:
        yield Note("reconfigured_without_converter")
    shown = [device.wear for device in service.devices.values() if device.wear != 1]
    wear = service.post_fault_wear or max(shown, default=None)
    for name in names:
        design, topology = built.elements[name].redundancy, model.converters[name].topology
        if not design or not any(model.parts[p].device for p in model.converters[name].uses):
            continue
        if wear and wear != 1 and wear != design.post_fault_wear:
            yield Note(
                "post_fault_wear_differs", name=name, modelled=design.post_fault_wear, real=wear
            )
        if topology in topology_names() and service.topology not in (None, topology):
            yield Note("topology_differs", name=name, modelled=topology, real=service.topology)


def _wearing_parts(built: Built, lives: Sequence[Life]) -> list[str]:
    timed = {id(life) for life in lives if not isinstance(life, Exponential)}
    return [name for name, part in built.lives.items() if id(part.alone) in timed]
