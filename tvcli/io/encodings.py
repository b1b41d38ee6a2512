"""Turn bytes into text, for the files that do not say how they are encoded."""

# Numbers read the same in every code page, and Latin-1 gives all other bytes back unchanged.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "cp1252", "latin_1"]


def decode(data: bytes) -> tuple[str, str]:
    """The text and its encoding. No text is refused for looking unlike a language."""
    from charset_normalizer import from_bytes  # Most pictures have no use for it.

    match = from_bytes(data, cp_isolation=_ENCODINGS, threshold=float("inf")).best()
    assert match, "Latin-1 decodes any bytes"
    return data.decode(match.encoding), match.encoding
