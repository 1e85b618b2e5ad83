"""The files of a run of the method `maneuver`. Scripts rely on the summary's keys: add to them and never change one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from odengine.arrays import Epochs, Floats
from odengine.earth.time import SECOND, iso, readable, to_datetime64
from odengine.formats.inputs import InputFile, Inputs
from odengine.methods.maneuver.results import BurnEstimate, Maneuvers
from odengine.quality.burns import ArcQuality, ManeuverQuality, assess_maneuvers
from odengine.quality.differences import DIRECTIONS, formal_sigmas, spread
from odengine.quality.reference import Reference
from odengine.quality.tracks import velocity_of
from odengine.quality.wording import counted
from odengine.report.document import PAGE_FILES, Columns, Json, document, downloads, page_files, plain, section
from odengine.report.folder import SUMMARY
from odengine.report.maneuver_orbits import burn_flags, filled_sp3, orbit_oem, orbits_sp3
from odengine.report.outputs import with_summary
from odengine.report.parquet import Table, write_table
from odengine.report.sections import burn_findings, burns
from odengine.report.sections.provenance import provenance
from odengine.report.summary import spread_summary, summary_head


def write_maneuvers(
    found: Maneuvers,
    reference: Reference | None,
    inputs: Inputs,
    reference_files: Sequence[InputFile],
    elapsed: Mapping[str, float],
) -> tuple[Json, dict[str, bytes]]:
    """The summary, and every file's content by name. With no orbit solved there is no orbit file."""
    start, quality = perf_counter(), assess_maneuvers(found, reference)
    simulated = inputs.simulated or (reference is not None and reference.orbits.simulated)
    files = tuple(dict.fromkeys((*inputs.files, *reference_files)))
    warnings = list(dict.fromkeys((*inputs.warnings, *found.warnings, *quality.warnings)))
    written = {name: (about, content) for name, about, content in _orbit_files(found, simulated)}
    for name, table in _tables(quality):
        written[f"{name}.parquet"] = table.description, write_table(table, found.frame, simulated)
    described = {name: about for name, (about, _) in written.items()}
    described |= {SUMMARY: "Burns, statistics, inputs and settings", **PAGE_FILES}

    columns = Columns()
    sections = [
        burn_findings.overview(found, quality, warnings),
        *(
            part
            for index, own in enumerate(quality.arcs)
            for part in burns.arc_sections(own, index, reference, columns)
        ),
        burn_findings.candidates(found),
        burn_findings.station_map(found, columns),
        provenance(found.settings, None, found.models, files),
        section("files", "Downloads", downloads(described)),
    ]
    title = " · ".join(filter(None, [_satellites(found), "Manoeuvres"]))
    subtitle = (
        f"{readable(found.first)} to {readable(found.last)} GPS time · {counted(found.searched, 'satellite')} searched "
        f"· centre of mass, Earth-fixed ({found.frame})"
    )
    contents = {name: content for name, (_, content) in written.items()}
    contents |= page_files(document(title, subtitle, simulated, sections, columns))
    summary = _summary(found, quality, files, simulated, warnings)
    return with_summary(summary, contents, list(described), {**elapsed, "write": perf_counter() - start})


def _satellites(found: Maneuvers) -> str:
    return ", ".join(dict.fromkeys(arc.satellite for arc in found.arcs))


def _orbit_files(found: Maneuvers, simulated: bool) -> Iterator[tuple[str, str, bytes]]:
    if not found.arcs:
        return
    about = f"The orbits at 30 s as SP3-d with the manoeuvre flag, {found.frame}, GPS time"
    yield "orbit.sp3", about, orbits_sp3(found, simulated)
    if found.products is not None:
        yield "filled.sp3", "The given SP3 with its holes filled", filled_sp3(found, found.products, simulated)
    for index, arc in enumerate(found.arcs):  # an OEM describes one object
        name = f"orbit-{index + 1}-{arc.satellite}.oem" if index else "orbit.oem"
        yield name, f"The orbit of {arc.satellite} as CCSDS OEM, with covariance", orbit_oem(found, arc, simulated)


def _second(epoch: int) -> str:
    return iso((int(epoch) + SECOND // 2) // SECOND * SECOND)


def _burn(satellite: str, burn: BurnEstimate) -> Json:
    window = burn.history.window_points if burn.history else None
    return {
        "satellite": satellite,
        "centre": _second(burn.centre),
        "turning_points": None if burn.turning_points is None else [_second(epoch) for epoch in burn.turning_points],
        "delta_v_rac": burn.delta_v,
        "delta_v_sigma_rac": burn.delta_v_sigma,
        "timing": burn.timing,
        "sliding_window_points": None if window is None else [_second(epoch) for epoch in window],
        "thrust_m_s2": None
        if burn.turning_points is None
        else dict(zip(DIRECTIONS, np.split(burn.thrust, [2, 6]), strict=True)),
    }


def _arc(quality: ArcQuality) -> Json:
    arc = quality.arc
    return {
        "satellite": arc.satellite,
        "first": iso(arc.orbit.epochs[0]),
        "last": iso(arc.orbit.epochs[-1]),
        "source": "orbits" if arc.residuals is None else "network",
        "explained": arc.explained,
        "residual_rms_m": quality.residual_rms,
        "differences_m": {
            name: {stage: spread_summary(own) for stage, own in comparison.stages.items()}
            for name, comparison in quality.comparisons.items()
        },
    }


def _summary(
    found: Maneuvers, quality: ManeuverQuality, files: Sequence[InputFile], simulated: bool, warnings: list[str]
) -> Json:
    scored = [
        own.comparisons["reference"].differences.position for own in quality.arcs if "reference" in own.comparisons
    ]
    error = spread(np.vstack(scored)) if scored else None
    return plain(
        {
            **summary_head("maneuver", simulated, found.frame),
            "spacecraft": _satellites(found),
            "first": _second(found.first),
            "last": _second(found.last),
            "verdict": asdict(quality.verdict),
            "warnings": warnings,
            "accuracy": error and {"position_3d_m": error.rms_3d, "source": "reference"},
            "burns": [_burn(arc.satellite, burn) for arc in found.arcs for burn in arc.burns],
            "arcs": [_arc(own) for own in quality.arcs],
            "candidates": [
                asdict(own) | {"start": _second(own.start), "end": _second(own.end)} for own in found.candidates
            ],
            "stations": [{"name": own.name, "position_m": own.position, "source": own.source} for own in found.sites],
            "inputs": [asdict(file) for file in files],
            "settings": found.settings.model_dump(mode="json"),
            "models": found.models,
        }
    )


def _tables(quality: ManeuverQuality) -> Iterator[tuple[str, Table]]:
    """Each holds the rows of all arcs."""
    about = {
        "orbit": "Earth-fixed states with formal errors and the manoeuvre flag",
        "differences": "The orbit minus the reference, the concatenated orbit and the products",
        "residuals": "Post-fit phase residuals by station and epoch",
        "thrust": "The velocity and acceleration that the kinematic orbit shows of each burn",
    }
    parts = [part for own in quality.arcs for part in _rows(own)]
    for name, description in about.items():
        if own := [columns for kind, columns in parts if kind == name]:
            yield name, Table(description, {key: np.concatenate([part[key] for part in own]) for key in own[0]})


def _rows(quality: ArcQuality) -> Iterator[tuple[str, dict[str, NDArray[Any]]]]:
    arc, orbit = quality.arc, quality.arc.orbit

    def rows(epochs: Epochs, vectors: Mapping[str, Floats], **more: NDArray[Any]) -> dict[str, NDArray[Any]]:
        columns = {"time_gps": to_datetime64(epochs), "satellite": np.full(len(epochs), arc.satellite)}
        for pattern, values in vectors.items():
            columns |= {pattern.format(name): column for name, column in zip(DIRECTIONS, values.T, strict=True)}
        return columns | more

    velocity = velocity_of(orbit)
    states = dict(
        zip(("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"), (*orbit.position.T, *velocity.T), strict=True)
    )
    sigmas = {"sigma_{}_m": formal_sigmas(orbit, velocity).position}
    yield "orbit", rows(orbit.epochs, sigmas, **states, maneuver=burn_flags(arc, orbit.epochs))
    for name, comparison in quality.comparisons.items():
        epochs = comparison.differences.epochs
        yield "differences", rows(epochs, {"{}_m": comparison.differences.position}, against=np.full(len(epochs), name))
    if (left := arc.residuals) is not None:
        more = {"station": left.station, "residual_m": left.value, "elevation_deg": np.degrees(left.elevation)}
        yield "residuals", rows(left.epochs, {}, **more, used=left.used)
    for history in (burn.history for burn in arc.burns if burn.history is not None):
        yield "thrust", rows(history.epochs, {"{}_m_s": history.velocity, "{}_m_s2": history.acceleration})
