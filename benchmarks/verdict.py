"""Word a verdict on a paper's claims from what was measured."""

from collections.abc import Mapping


def verdict(claims: Mapping[str, bool]) -> str:
    """`claims` maps each of the paper's claims, as a clause, to whether the figures bear it out."""
    sentences = []
    for heading, wanted in (("Reproduced", True), ("Not reproduced", False)):
        if listed := [claim for claim, holds in claims.items() if holds == wanted]:
            sentences.append(f"{heading}: {'; '.join(listed)}.")
    return " ".join(sentences)
