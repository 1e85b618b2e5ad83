"""The accuracy of realtime, ppp and pod beside the published figures, as the table of docs/performance.md.

Orbits are written by the command and scored by the independent scorer against JPL's orbit of GRACE-A.
"""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from _runs import ANTENNAS, FINAL, GRACE, IONOSPHERE_FREE, L1, OBSERVED, REFERENCE, SHARED, podium, scorer

import odengine
from odengine.earth.time import SECOND
from odengine.formats.load import load_inputs
from odengine.methods.catalog import find_method

REAL, FAULTS, SIMULATED = "real", "real, injected faults", "simulated"
INPUTS = {
    "final": (REAL, OBSERVED, *FINAL),
    "15-minute clocks": (REAL, OBSERVED, FINAL[0], ANTENNAS),
    "ultra-rapid-like": (FAULTS, OBSERVED, "derived/ultra-rapid-like.sp3.gz", ANTENNAS),
    "broadcast": (REAL, OBSERVED, "brdc0800.07n.gz"),
    "gaps": (FAULTS, "derived/gaps.07o.gz", *FINAL),
    "faulty clocks": (FAULTS, OBSERVED, FINAL[0], "derived/faulty.clk.gz", ANTENNAS),
}
CASES = (  # method, inputs, settings, our aim, and what is published for other satellites and days
    ("realtime", "final", {}, "0.20 m, 0.30 mm/s", ""),
    ("realtime", "ultra-rapid-like", {}, "0.35 m, 0.40 mm/s", "0.50 m, 0.55 mm/s"),
    ("realtime", "ultra-rapid-like", {"preset": "sd-graphic"}, "", "0.50 m, 0.55 mm/s"),
    ("realtime", "ultra-rapid-like", {"preset": "sd-graphic", "white_acceleration": "auto"}, "", ""),
    ("realtime", "broadcast", {}, "0.55 m, 0.85 mm/s", "0.4-0.7 m"),
    ("realtime", "broadcast", {"preset": "onboard-phase"}, "", "0.4-0.7 m"),
    ("realtime", "broadcast", {"observable": "code"}, "1.30 m", "0.8-1.6 m"),
    ("realtime", "broadcast", {"preset": "onboard-code"}, "", "0.8-1.6 m"),
    ("realtime", "final", {"observable": "dual"}, "0.06 m", ""),
    ("ppp", "final", {}, "0.07 m", "0.09 m"),
    ("ppp", "final", {"smooth": "true"}, "0.045 m", ""),
    ("ppp", "gaps", {}, "0.12 m", "0.084 m"),
    ("ppp", "gaps", {"preset": "zero-reconvergence"}, "", "0.084 m"),
    ("ppp", "gaps", {"orbit_constraint": "false"}, "", "0.23 m"),
    ("ppp", "faulty clocks", {}, "1.2 × the clean run", ""),
    ("ppp", "faulty clocks", {"clock_bridging": "false"}, "", ""),
    ("ppp", "final", {"observable": "graphic"}, "", ""),
    ("pod", "final", {}, "0.030 m, 0.05 mm/s", "0.02-0.04 m"),
    ("pod", "final", {"observable": "graphic"}, "0.10 m, 0.11 mm/s", "0.10-0.20 m"),
    ("pod", "final", {"observable": "code"}, "0.25 m", "0.10-0.25 m"),
    ("pod", "15-minute clocks", {}, "0.10 m", ""),
    ("pod", "broadcast", {}, "", ""),
)
GAP_ENDS = np.array([11_720, 26_240, 40_610, 55_560, 71_100])
ESBC = np.array([3582104.762, 532590.180, 5232755.133])
HORIZONS = (5, 10, 15, 30, 60)  # minutes
score = scorer()


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.sum(values**2, axis=-1))))


def grace_cases(out: Path) -> None:
    reference = score.read_track(GRACE / REFERENCE)
    for method, name, settings, aim, published in CASES:
        dual = settings.get("observable", "graphic" if method == "realtime" else "dual") == "dual"
        kind, *files = INPUTS[name]
        offset = IONOSPHERE_FREE if dual else L1
        podium(method, [GRACE / file for file in files], out, antenna_offset=offset, **settings)
        track = score.read_track(out / "orbit.sp3")
        found = score.score(track, reference, 0 if method == "pod" else 30)
        if name == "gaps":
            epochs, position, _ = score.differences(track, reference)
            since = epochs[:, None] % 86_400 - GAP_ENDS
            name, found["rms_3d_m"] = (
                "the 15 minutes after gaps",
                rms(position[((since >= 0) & (since < 900)).any(axis=1)]),
            )
        figure = f"{found['rms_3d_m']:.3f} m" + ("" if method == "ppp" else f", {found['velocity_3d_mm_s']:.3f} mm/s")
        listed = ", ".join(f"`{key}={value}`" for key, value in settings.items())
        row(method, name, listed, kind, figure, f"{found['coverage']:.1%}", aim, published)


def station(out: Path) -> None:
    folder = SHARED / "data" / "station-esbc-2020"
    files = [*folder.glob("*.crx.gz"), *folder.glob("GRG*"), SHARED / "data" / "network-2016" / "antennas.atx.gz"]
    for smooth in ("false", "true"):
        miss = np.linalg.norm(podium("ppp", files, out, smooth=smooth)[1]["marker"]["position_m"] - ESBC)
        row("ppp", "station ESBC, static", f"`smooth={smooth}`", REAL, f"{miss:.3f} m", "", "0.04 m", "")


def simulations(folder: Path) -> None:
    for scenario, method, name, span, choices in (
        ("fusion", "realtime", "GPS poor for two hours", (4, 6), ({"systems": "G"}, {"systems": "GC"})),
        ("burn", "realtime", "the hour after a burn", (3, 4), ({}, {"follow_thrust": "false"})),
        ("burn", "pod", "the hour after a burn", (3, 4), ({},)),
    ):
        *files, truth = odengine.simulate(scenario, folder / f"{scenario}-{method}")
        for settings in choices:
            podium(method, files, folder / "out", **settings)
            epochs, position, _ = score.differences(
                score.read_track(folder / "out" / "orbit.sp3"), score.read_track(truth)
            )
            hours = epochs % 86_400 / 3600
            listed = ", ".join(f"`{key}={value}`" for key, value in settings.items())
            row(
                method,
                name,
                listed,
                SIMULATED,
                f"{rms(position[(hours >= span[0]) & (hours < span[1])]):.3f} m",
                "",
                "",
                "",
            )


def predictions() -> None:
    """From arcs that start at midnight and end every two hours from 06:00 to 22:00."""
    inputs, pod = load_inputs([GRACE / name for name in (OBSERVED, *FINAL)]), find_method("pod")
    settings = pod.configure({"antenna_offset": IONOSPHERE_FREE, "prediction": 3600, "overlap": 0})
    whole, reference, errors = inputs.observations[0], score.read_track(GRACE / REFERENCE), []
    for hours in range(6, 23, 2):
        end = whole.epochs[0] + hours * 3600 * SECOND
        values = {
            code: np.where(whole.epochs[whole.epoch_index] <= end, own, np.nan) for code, own in whole.values.items()
        }
        orbit = pod.solve(
            replace(inputs, observations=(replace(whole, values=values),)), settings, lambda *_: None
        ).orbit
        epochs, position, _ = score.differences((orbit.epochs / SECOND, orbit.position, orbit.velocity), reference)
        errors.append(position[np.searchsorted(epochs, end / SECOND + 60 * np.array(HORIZONS))])
    for minutes, own, published in zip(
        HORIZONS, np.swapaxes(errors, 0, 1), ("0.13 m", "0.19 m", "0.25 m", "", ""), strict=True
    ):
        row("pod", f"predicted for {minutes} minutes", "", REAL, f"{rms(own):.3f} m", "", "", published)


if __name__ == "__main__":
    row("method", "case", "settings", "data", "3D RMS", "epochs", "aim", "published")
    row(*["---"] * 8)
    with TemporaryDirectory() as scratch:
        grace_cases(Path(scratch) / "out")
        station(Path(scratch) / "out")
        predictions()
        simulations(Path(scratch))
