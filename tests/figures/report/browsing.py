"""Read and work the report in a browser."""


def traces(page, chart):
    return page.evaluate("id => document.getElementById(id).data", f"{chart}-chart")


def mapped(page):
    """The sizing map's values, from the least power up."""
    script = "rows => rows.map(row => [...row.querySelectorAll('button')].map(cell => +cell.value))"
    return page.locator("#sizing-map tr").evaluate_all(script)[:0:-1]


def choose(page, section, **choices):
    for name, label in choices.items():
        page.locator(f"#{section} select[name={name}]").first.select_option(label=str(label))


def field(page, name):
    """The input for one of `sweep.Costs`. The page takes per kW what Python takes per MW."""
    return page.locator(f"#sizing-costs [name={name.replace('_per_mw', '_per_kw')}]")


def enter(page, costs):
    for name, value in costs.items():
        scale = 100 if name.endswith(("share", "rate", "uptime")) else 1e-3 if "usd" in name else 1
        field(page, name).fill(f"{value * scale:g}")
