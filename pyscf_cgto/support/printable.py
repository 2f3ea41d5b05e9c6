"""Users' text, made fit for one line of a terminal, a file or a plot."""


def printable(text: str) -> str:
    """Return `text` with line breaks, terminal codes and undecodable bytes written as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
