"""Headings from comments such as `# Column 1-3: …`, as DREAM.3D and OIM Analysis write them."""

import re
from dataclasses import dataclass

from gbirr.inputs.table_file import Line
from gbirr.inputs.traces import ENDPOINTS

_ENTRY = re.compile(r"#\s*columns?\s+(\d{1,3})(?:\s*[-–, ]\s*(\d{1,3}))?\s*:\s*(.*)", re.IGNORECASE)
_NAMES = {
    r"right.*orientation": ("phi1_p", "Phi_p", "phi2_p"),
    r"left.*orientation": ("phi1_q", "Phi_q", "phi2_q"),
    r"normal": ("nx", "ny", "nz"),
    r"area": ("area",),
    r"length": ("length",),
    r"trace angle": ("trace_angle",),
    r"endpoints": ENDPOINTS,
    r"ids of right.*left": ("grain_p", "grain_q"),
}


@dataclass(frozen=True)
class Legend:
    last_line: int
    headings: list[str]

    @property
    def is_from_oim(self) -> bool:
        return "x1" in self.headings or any(h.startswith("trace_angle") for h in self.headings)


def legend_in(head: list[Line]) -> Legend | None:
    headings: list[str] = []
    last_line = 0
    for line, cells in head:
        if entry := _ENTRY.match(" ".join(cells).strip()):
            first, last_line = int(entry[1]), line
            # DREAM.3D says "Column 8" of the area, which follows the normal in columns 7 to 9.
            headings += [f"column_{i}" for i in range(len(headings) + 1, first)]
            headings += _names(entry[3].lower(), int(entry[2] or first) - first + 1)
    return Legend(last_line, headings) if headings else None


def _names(text: str, count: int) -> list[str]:
    unit = re.search(r"\b(rad|deg)(?:ian|ree)?s?\b", text)
    for pattern, names in _NAMES.items():
        if re.search(pattern, text) and len(names) == count:
            return [name + (f" ({unit[1]})" if unit else "") for name in names]
    stem = re.sub(r"\W+", "_", text.partition("(")[0]).strip("_")
    return [stem] if count == 1 else [f"{stem}_{i + 1}" for i in range(count)]
