"""Measurements as rows of a Markdown table, and the scaling plot."""

HEADER = "| Work | gcsplan | Beside | Ratio |\n|---|---:|---|---:|"


def shown(record):
    if "failure" in record:
        return record["failure"]
    seconds = record["seconds"]
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    note = f" ({record['note']})" if record.get("note") else ""
    return f"{_figure(seconds * scale)} {unit}{note}"


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def row(work, ours="", beside="", ratio=""):
    return f"| {work} | {ours} | {beside} | {ratio} |"


def compared(work, ours, peer, theirs):
    ratio = ""
    if "seconds" in ours and "seconds" in theirs:
        share = ours["seconds"] / theirs["seconds"]
        ratio = f"{_figure(1 / share)}× faster" if share < 1 else f"{_figure(share)}× slower"
    return row(work, shown(ours), f"{peer} {shown(theirs)}", ratio)


def grown(work, small, large):
    """How time and memory grew from the run `small` to the run `large`."""
    if "failure" in small or "failure" in large:
        return row(work, shown(large), shown(small))
    time, memory = (large[key] / (small[key] or 1) for key in ("seconds", "bytes"))
    ours, beside = (f"{shown(each)}, {each['peak'] / 2**20:,.0f} MiB" for each in (large, small))
    return row(work, ours, beside, f"time {time:.1f}×, memory {memory:.1f}×")


def plot(curves, path):
    """`curves` gives, for each family, the record at each size."""
    import matplotlib.pyplot as plt

    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "gcsplan"}
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    quantities = ("seconds", 1, "text to solution, s"), ("bytes", 2**20, "memory added, MiB")
    for panel, (key, unit, title) in zip(panels, quantities):
        for family, records in curves.items():
            points = [(size, each[key] / unit) for size, each in records.items() if key in each]
            panel.loglog(*zip(*points), marker="o", label=family)
        panel.set(xlabel="points", ylabel=title)
        panel.grid(alpha=0.3)
    panels[0].legend()
    figure.savefig(path, metadata={"Date": None})
