"""The files of one run."""

from collections.abc import Mapping
from time import perf_counter

from odengine.report.document import PAGE_FILES, Json, page_files, summary_file
from odengine.report.folder import SUMMARY
from odengine.report.orbit_files import orbit_oem, orbit_sp3
from odengine.report.page import result_document
from odengine.report.parquet import write_table
from odengine.report.result import Result
from odengine.report.summary import summarise
from odengine.report.tables import result_tables


def write_result(result: Result, elapsed: Mapping[str, float]) -> tuple[Json, dict[str, bytes]]:
    """The summary, and every file's content by name. `elapsed` holds the seconds of the stages so far."""
    start = perf_counter()
    tables, noun = result_tables(result), result.assessment.nature.noun
    described = {
        "orbit.sp3": f"The {noun} as SP3-d, {result.frame}, GPS time",
        "orbit.oem": f"The {noun} as CCSDS OEM, with covariance",
        SUMMARY: "Verdict, statistics, inputs and settings",
        **PAGE_FILES,
        **{name: table.description for name, table in tables.items()},
    }
    contents = {
        "orbit.sp3": orbit_sp3(result),
        "orbit.oem": orbit_oem(result),
        **{name: write_table(table, result.frame, result.simulated) for name, table in tables.items()},
        **page_files(result_document(result, described)),
    }
    return with_summary(summarise(result), contents, list(described), {**elapsed, "write": perf_counter() - start})


def with_summary(
    summary: Json, contents: Mapping[str, bytes], names: list[str], elapsed: Mapping[str, float]
) -> tuple[Json, dict[str, bytes]]:
    """The summary completed with the stages' seconds and the files' names, and added to the files."""
    stages = {**elapsed, "total": sum(elapsed.values())}
    summary |= {
        "elapsed_s": {stage: round(seconds, 3) for stage, seconds in stages.items()},
        "outputs": names,
    }
    return summary, {**contents, SUMMARY: summary_file(summary)}
