"""Draws docs/images/integration.svg from a synthetic trace: python -m tests.controller.integration.figure"""

from pathlib import Path

from controller.integration import integrate
from tests.controller.integration.shapes import bleed, peak, times, valve, white

T = times(400, 5)
SHAPES = [
    (40, 1.2, 900, 8),
    (85, 1, 8),
    (215, 2.5, 70),
    (225, 2.5, 45),
    (236, 2.5, 55),
    (300, 2.5, 70),
    (307, 2.5, 22),
]
LABELS = [(85, 7, "rider"), (135, 6, "valve pulse"), (170, 2, "dip"), (225, 14, "drop lines"), (322, 9, "shoulder")]


def points(time_s, signal):
    return " ".join(
        f"{2 * at_s:.1f},{170 - 9 * min(level, 40):.1f}" for at_s, level in zip(time_s, signal, strict=True)
    )


def main():
    signal = sum(peak(T, *shape) for shape in SHAPES) + bleed(T, 330, 50, 4) + white(T, 0.02)
    signal += valve(T, 135, 6, 0) - peak(T, 170, 2, 10)
    parts = ['<rect width="800" height="200" fill="white"/>']
    for found in integrate(T, signal):
        inside = (found.start_s <= T) & (found.end_s >= T)
        outline = points(
            [found.start_s, *T[inside], found.end_s], [found.baseline_start, *signal[inside], found.baseline_end]
        )
        parts.append(f'<polygon points="{outline}" fill="{"#fc9" if found.code == "T" else "#cdf"}" stroke="#c00"/>')
    parts.append(f'<polyline points="{points(T, signal)}" fill="none" stroke="black"/>')
    parts += [f'<text x="{2 * at_s}" y="{170 - 9 * level}">{words}</text>' for at_s, level, words in LABELS]
    head = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 200" font-family="sans-serif" text-anchor="middle">'
    )
    (Path(__file__).parents[3] / "docs/images/integration.svg").write_text("\n".join([head, *parts, "</svg>\n"]))


if __name__ == "__main__":
    main()
