"""A bar chart as SVG."""

from collections.abc import Mapping
from html import escape

WIDTH, LABEL_WIDTH, VALUE_WIDTH, TOP, ROW = 720, 150, 110, 48, 34
STYLE = 'font-family="sans-serif" font-size="14" fill="#1f2328"'


def bars(title: str, values: Mapping[str, float], unit: str) -> str:
    """Bars from zero, longest first. The first of `values` is drawn in colour."""
    height = TOP + ROW * len(values) + 10
    scale = (WIDTH - LABEL_WIDTH - VALUE_WIDTH) / max(values.values())
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" {STYLE}>',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="12" y="28" font-size="16" font-weight="bold">{escape(title)}</text>',
    ]
    for row, (label, value) in enumerate(sorted(values.items(), key=lambda item: -item[1])):
        y, length = TOP + ROW * row, value * scale
        colour = "#0b62d6" if label == next(iter(values)) else "#9aa4af"
        parts += [
            f'<text x="{LABEL_WIDTH - 8}" y="{y + 17}" text-anchor="end">{escape(label)}</text>',
            f'<rect x="{LABEL_WIDTH}" y="{y}" width="{length:.1f}" height="24" fill="{colour}"/>',
            f'<text x="{LABEL_WIDTH + length + 8:.1f}" y="{y + 17}">{value:,.0f} {unit}</text>',
        ]
    return "\n".join([*parts, "</svg>", ""])
