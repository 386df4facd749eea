"""Format the output of ``patchload assess`` for a terminal."""

from patchload.report.assessment.sections import build_sections
from patchload.report.assessment.summary import build_summary
from patchload.report.assessment.view import AssessmentView, format_constants
from patchload.report.blocks import Block, Section, Text, format_block_lines
from patchload.utils.terminal import MAX_WIDTH


def format_assessment(view: AssessmentView, width: int = MAX_WIDTH) -> str:
    """Return every section in ``width`` columns. The summary comes last, to stay on screen."""
    blocks: list[Block | Section] = []
    for name, formula in view.assessment.formulas.items():
        clause = f" ({name})" if view.has_several and not formula.source else ""
        constants = f", with {format_constants(formula)}" if formula.constants else ""
        blocks.append(Text(f"{view.get_title(name)}{clause}{constants}"))
    blocks.append(Text(f"Against {view.assessment.against.name} and {view.source}"))
    blocks += [*build_sections(view).values(), Section("In short", build_summary(view))]
    return "\n".join(line.rstrip() for block in blocks for line in format_block_lines(block, width))
