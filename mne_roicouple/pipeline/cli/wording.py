"""Word errors for people, and the library's messages for the command line."""

import re
from collections.abc import Collection

# Advice in terms of Python, and the same in terms of options
_ADVICE = {
    "High-pass filter the recording at about 1 Hz, or pass detrend='linear'": (
        "Pass --highpass 1"
    ),
    "remove it first with a notch filter": "remove it with --notch",
    "Keep fmax below it": "Keep the frequencies below it",
    "Call set_montage(), or pass": "Pass",
}
_RENAMED = {
    "bands": "band",
    "conditions": "condition",
    "random_state": "seed",
    "n_jobs": "jobs",
}
_BARE = re.compile(
    r"(?<![\w/.=-])([ft]min|[ft]max|gc_fmax|gc_n_lags|n_components)\b(?![=/_-])"
)
_KEYWORD = re.compile(r"(?<![\w/.'\"-])([a-z_]+)=(?:'(\w+)'|(True)|(-?[\d.]*\d))?")


def in_terms_of_options(text: str, options: Collection[str]) -> str:
    """Rewrite keywords such as ``merge='lobes'`` as the options that set them."""

    def rewrite(match: re.Match[str]) -> str:
        option = "--" + _RENAMED.get(match[1], match[1]).replace("_", "-")
        value = match[2] or match[4]
        return f"{option} {value or ''}".strip() if option in options else match[0]

    for python, command_line in _ADVICE.items():
        text = text.replace(python, command_line)
    return _KEYWORD.sub(rewrite, _BARE.sub(r"\1=", text))
