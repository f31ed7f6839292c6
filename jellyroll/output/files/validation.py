"""The files of `jellyroll validate`."""

from pathlib import Path
from xml.etree import ElementTree

from jellyroll.comparisons.cautions import analysis
from jellyroll.comparisons.verdict import Validation
from jellyroll.output.files.folder import staged
from jellyroll.output.files.summary import versions
from jellyroll.output.files.text import markdown_table, markdown_text, write_json, write_text
from jellyroll.output.files.withdrawal import RECORD, withdraw_verdict
from jellyroll.output.reports.validation import verdict_table
from jellyroll.output.wording import printable
from jellyroll.version import FORMAT_VERSION


def write_validation(validation: Validation, folder: Path, *, plots: bool) -> None:
    """Write the verdict as JSON, JUnit XML and Markdown and, if `plots`, the error plot and the report."""
    withdraw_verdict(folder, validation.sources)
    data = {
        "format_version": FORMAT_VERSION,
        "model": validation.model,
        "passed": validation.passed,
        "max_error": validation.max_error,
        "threshold": validation.threshold,
        "errors": validation.errors,
        "spread_threshold": validation.spread_threshold,
        "spread_errors": validation.spread_errors,
        "constant_would_pass": validation.constant_would_pass,
        "analysis": analysis(validation.reference.case),
        "warnings": validation.warnings,
        "problems": validation.problems,
        "notes": validation.notes,
        "angle_degrees": validation.angle,
        "reference": {"error_estimate": validation.reference_errors, "cached": validation.cached},
        "case": validation.reference.case.to_dict(),
        "versions": versions(validation.reference.case),
    }
    with staged(folder, RECORD, validation.sources) as stage:
        write_json(stage / RECORD, data)
        write_text(stage / "validation.xml", _junit(validation))
        write_text(stage / "validation.md", _markdown(validation))
        if plots:
            from jellyroll.output.files.report import write_report

            write_report(validation, stage)


def _junit(validation: Validation) -> str:
    failures = {"coverage": " ".join(validation.problems)}
    for name in validation.checks:
        failures[name] = "" if validation.is_within(name) else validation.describe(name)
    counts = {"tests": str(len(failures)), "failures": str(sum(map(bool, failures.values()))), "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="jellyroll validate")
    for name, message in failures.items():
        test = ElementTree.SubElement(suite, "testcase", classname=printable(validation.model), name=name)
        if message:
            ElementTree.SubElement(test, "failure", message=message).text = message
    ElementTree.SubElement(suite, "system-out").text = "\n".join(map(printable, _remarks(validation)))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _markdown(validation: Validation) -> str:
    verdict = f"## {'Passed' if validation.passed else 'Failed'}: {markdown_text(validation.model)}\n"
    header, rows = verdict_table(validation)
    remarks = "".join(f"- {markdown_text(line)}\n" for line in (*validation.problems, *_remarks(validation)))
    return "\n".join([verdict, markdown_table(header, rows), remarks])


def _remarks(validation: Validation) -> list[str]:
    return [*(f"Warning: {warning}." for warning in validation.warnings), *validation.notes]
