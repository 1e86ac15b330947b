"""Prints a figure beside its target."""


def report(name, value, *, most=None, least=None):
    target = ""
    if most is not None:
        target = f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
    if least is not None:
        target = f"at least {least:g}: {'met' if value >= least else 'MISSED'}"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{name:<62}\t{shown:>9}\t{target}", flush=True)


def report_time(name, seconds, unit, *, most=None):
    """In seconds and in units. The target is in units."""
    report(f"{name}, units ({seconds:.3g} s)", seconds / unit, most=most)
