"""The notation of `--max-gap`, which several commands take."""

from thiefkit.problem import InputError


def parse_max_gap(text: str | None) -> float | None:
    """The share that `0.02` or `2%` stands for."""
    if text is None:
        return None
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"--max-gap takes a share such as 0.02 or 2%, not {text!r}") from None
    if not share >= 0:
        raise InputError(f"--max-gap must be 0 or more, not {text}")
    return share
