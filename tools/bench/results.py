"""The table and the histogram."""
import dataclasses
import math
import pathlib


def quantile(values: list[float], share: float) -> float:
    return sorted(values)[min(int(len(values) * share), len(values) - 1)]


def micros(value: float) -> str:
    for limit, unit in (1e6, "s"), (1e3, "ms"):
        if abs(value) >= limit:
            return f"{value / limit:.1f} {unit}"
    return f"{value:.0f} µs"


@dataclasses.dataclass
class Results:
    rows: list[str] = dataclasses.field(default_factory=list)
    lateness: dict[str, list[float]] = dataclasses.field(default_factory=dict)

    ola_cpu: float = 0  # seconds for each packet, once it is known

    def add(self, measure: str, ours: str, beside: str = "", target: str = "", met: bool = True) -> None:
        verdict = ("met" if met else "**missed**") if target else ""
        self.rows.append(f"| {measure} | {ours} | {beside} | {target} | {verdict} |")
        print(self.rows[-1], flush=True)

    def table(self) -> str:
        return "\n".join(["| Measure | showlock | Beside it | Target | |", "|---|---|---|---|---|",
                          *self.rows])

    def draw(self, path: pathlib.Path) -> None:
        """A histogram for each series, on one logarithmic scale from 1 µs to 100 s."""
        left, step, height, bins = 190, 7, 56, 80
        bottom = height * len(self.lateness) + 10
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="780" height="{bottom + 44}" '
            'font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>'
        ]
        for decade, label in enumerate("1 µs,10 µs,100 µs,1 ms,10 ms,100 ms,1 s,10 s,100 s".split(",")):
            x = left + decade * 10 * step
            parts.append(f'<path d="M{x} 6V{bottom}" stroke="#ddd"/>'
                         f'<text x="{x}" y="{bottom + 16}" text-anchor="middle">{label}</text>')
        parts.append(f'<text x="{left}" y="{bottom + 36}">How late the first packet of each frame '
                     'reached the receiver; heights are square roots of counts</text>')
        for row, (name, values) in enumerate(self.lateness.items(), 1):
            counts = [0] * bins
            for value in values:
                counts[min(int(10 * math.log10(max(value, 1))), bins - 1)] += 1
            base = row * height + 6
            colour = "#1a7f50" if "showlock" in name else "#777"
            parts.append(f'<text x="8" y="{base - 16}">{name}</text>')
            for index, count in enumerate(counts):
                bar = math.ceil((height - 10) * math.sqrt(count / max(counts)))
                if bar:
                    parts.append(f'<rect x="{left + index * step}" y="{base - bar}" width="{step - 1}" '
                                 f'height="{bar}" fill="{colour}"/>')
        path.write_text("\n".join(parts) + "\n</svg>\n")
