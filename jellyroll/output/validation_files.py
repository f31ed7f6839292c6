"""The files of `jellyroll validate`."""

from pathlib import Path
from xml.etree import ElementTree

from jellyroll.comparisons.validation import Validation
from jellyroll.output.files import markdown_table, markdown_text, printable, staged, write_json, write_text
from jellyroll.output.summary import versions
from jellyroll.version import FORMAT_VERSION


def write_validation(validation: Validation, folder: Path, *, plots: bool) -> None:
    """Write the verdict as JSON, JUnit XML and Markdown and, if `plots`, the error plot."""
    data = {
        "format_version": FORMAT_VERSION,
        "model": validation.model,
        "passed": validation.passed,
        "max_error": validation.max_error,
        "threshold": validation.threshold,
        "errors": validation.errors,
        "problems": validation.problems,
        "notes": validation.notes,
        "angle_degrees": validation.angle,
        "reference": {"error_estimate": validation.reference_errors, "cached": validation.cached},
        "case": validation.reference.case.to_dict(),
        "versions": versions(),
    }
    with staged(folder, last="validation.json", replaces=r"validation\.png") as stage:
        write_json(stage / "validation.json", data)
        write_text(stage / "validation.xml", _junit(validation))
        write_text(stage / "validation.md", _markdown(validation))
        if plots and validation.errors:
            from jellyroll.output.model_pictures import draw_validation

            draw_validation(stage / "validation.png", validation)


def _junit(validation: Validation) -> str:
    failures = {"coverage": " ".join(validation.problems)}
    for name, error in validation.errors.items():
        failures[name] = "" if error <= validation.threshold else validation.describe(name)
    counts = {"tests": str(len(failures)), "failures": str(sum(map(bool, failures.values()))), "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="jellyroll validate")
    for name, message in failures.items():
        test = ElementTree.SubElement(suite, "testcase", classname=printable(validation.model), name=name)
        if message:
            ElementTree.SubElement(test, "failure", message=message).text = message
    ElementTree.SubElement(suite, "system-out").text = "\n".join(map(printable, validation.notes))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def _markdown(validation: Validation) -> str:
    verdict = f"## {'Passed' if validation.passed else 'Failed'}: {markdown_text(validation.model)}\n"
    rows = [
        [name, f"{error:.3g}", f"{validation.threshold:g}", f"{validation.reference_errors[name]:.1e}"]
        for name, error in validation.errors.items()
    ]
    table = markdown_table(["quantity", "largest error", "threshold", "reference's own error"], rows)
    remarks = "".join(f"- {markdown_text(line)}\n" for line in (*validation.problems, *validation.notes))
    return "\n".join([verdict, table, remarks])
