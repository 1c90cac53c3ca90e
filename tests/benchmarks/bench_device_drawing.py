"""Draw the device's geometry to scale, from the firmware's own constants."""

import math
import runpy
from pathlib import Path
from types import SimpleNamespace

from statera.resources import FIRMWARE

PICTURE = Path(__file__).resolve().parents[2] / "docs" / "images" / "device-geometry.svg"
WIRING = SimpleNamespace(**runpy.run_path(str(FIRMWARE / "cog_device" / "wiring.py")))
PITCH_MM, TIP_MM, SPHERE_MM, STATIONS_MM = 20, 2, 88.034, 75
STYLE = (
    "text{font:13px sans-serif;fill:#222;stroke:none}*{fill:none;stroke:#222}.paper{fill:#fff;stroke:none}"
    ".solid{fill:#222}.part{fill:#dce8f5}.guide{stroke:#777;stroke-dasharray:5 4}.head{font-weight:bold}"
)


class View:
    """Millimetres with y upwards, drawn at an origin and a scale."""

    def __init__(self, parts, left, top, scale):
        self.parts, self.left, self.top, self.scale = parts, left, top, scale

    def at(self, x, y):
        return round(self.left + self.scale * x, 1), round(self.top - self.scale * y, 1)

    def line(self, *points, kind=""):
        path = " ".join("{},{}".format(*self.at(*point)) for point in points)
        self.parts.append(f'<polyline class="{kind}" points="{path}"/>')

    def circle(self, centre, radius, kind=""):
        x, y = self.at(*centre)
        self.parts.append(f'<circle class="{kind}" cx="{x}" cy="{y}" r="{radius * self.scale:.1f}"/>')

    def text(self, x, y, words, anchor="middle", kind=""):
        x, y = self.at(x, y)
        self.parts.append(f'<text class="{kind}" x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>')


def polar(radius, degrees, centre=(0, 0)):
    angle = math.radians(degrees)
    return centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)


def plan(view):
    fixed = (0, -10)
    a, b = (polar(WIRING.FEET_MM, degrees, fixed) for degrees in (120, 60))
    view.text(0, 200, "From above", kind="head")
    view.line(fixed, a, b, fixed, kind="part")
    for foot, name in ((a, "stage A"), (b, "stage B")):
        view.circle(foot, 4, "solid")
        view.text(foot[0], foot[1] + 9, name)
    view.text(0, a[1] + 5, f"{WIRING.FEET_MM:g} mm, each side")
    view.circle(fixed, 3)
    view.line(fixed, (52, -10), kind="guide")
    view.text(54, -13, "fixed foot", "start")
    view.circle((0, 0), PITCH_MM, "guide")
    for number, degrees in enumerate((150, 30, 270), 1):
        view.circle(polar(PITCH_MM, degrees), TIP_MM, "solid")
        x, y = polar(PITCH_MM + 11, degrees)
        view.text(x, y - 3, number)
    view.line((-54, 0), (-20, 0), kind="guide")
    view.text(-56, -3, f"pins on r = {PITCH_MM} mm", "end")
    view.line((-10, 105), (-10, 80), (15, 80))
    view.text(21, 77, "x")
    view.text(-10, 109, "y")
    view.text(0, 60, "inclinometer")
    hub = (0, -STATIONS_MM)
    view.circle(hub, STATIONS_MM, "guide")
    view.text(0, hub[1], "turntable")
    view.text(0, hub[1] - 11, f"r = {STATIONS_MM} mm")
    for name, degrees in (("station 2", 180), ("station 3", 270), ("4: sphere", 0)):
        x, y = polar(STATIONS_MM, degrees, hub)
        view.circle((x, y), SPHERE_MM / 2 if degrees == 0 else 27, "part")
        view.text(x, y - 3, name)


def pins(view):
    for x in (-PITCH_MM, PITCH_MM):
        view.line((x - TIP_MM, 0), (x - TIP_MM, -12), (x + TIP_MM, -12), (x + TIP_MM, 0), kind="solid")
        view.circle((x, 0), TIP_MM, "solid")
    view.line((-PITCH_MM, -16), (PITCH_MM, -16), kind="guide")
    view.text(0, -23, "pitch circle")


def height(view, base, centre, name):
    view.circle((0, centre), 1, "solid")
    view.line((0, centre), (54, centre), kind="guide")
    view.line((0, base), (54, base), kind="guide")
    view.line((51, base), (51, centre))
    view.text(54, (base + centre) / 2, name, "start")


def sphere(view):
    radius = SPHERE_MM / 2
    centre = math.sqrt((radius + TIP_MM) ** 2 - PITCH_MM**2)
    view.text(0, 92, "A sphere sinks in between the pins", kind="head")
    view.circle((0, centre), radius, "part")
    pins(view)
    view.line((-PITCH_MM, 0), (0, centre), (PITCH_MM, 0), kind="guide")
    height(view, centre - radius, centre, "height")


def flat(view):
    view.text(0, 72, "A flat base rests on their tips", kind="head")
    view.line((-26, TIP_MM), (26, TIP_MM), (26, 62), (-26, 62), (-26, TIP_MM), kind="part")
    pins(view)
    height(view, TIP_MM, 32, "height")


def run():
    parts = ['<rect class="paper" width="900" height="650"/>']
    plan(View(parts, 260, 345, 1.6))
    flat(View(parts, 690, 205, 2.5))
    sphere(View(parts, 690, 555, 2.5))
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 900 650"><style>{STYLE}</style>'
    PICTURE.parent.mkdir(exist_ok=True)
    PICTURE.write_text("\n".join([head, *parts, "</svg>\n"]), encoding="utf-8", newline="\n")
    return "![Plan of feet, pins and turntable, and the height of a flat weight and a sphere](images/device-geometry.svg)"  # noqa: E501
