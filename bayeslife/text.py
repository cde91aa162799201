"""Text for people to read."""

import textwrap


def paragraphs(*lines: str) -> str:
    """Each line wrapped, with its continuation indented."""
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="    ") for line in lines)


def one_line(text: str) -> str:
    """With a space for each line break or control character."""
    return "".join(each if each.isprintable() else " " for each in text)
