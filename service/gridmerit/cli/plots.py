"""Charts as one HTML file that needs no network."""

from html import escape
from typing import Any

from plotly.io import to_html
from plotly.offline import get_plotlyjs

from gridmerit.cli.results import summary, verdict
from gridmerit.cli.terminal import safe
from gridmerit.model import HistoryPoint, Result
from gridmerit.model.study import Study

Trace = dict[str, Any]

COLOURS = ("#4269d0", "#efb118", "#3ca951", "#ff725c", "#6cc5b0", "#a463f2", "#ff8ab7", "#97bbf5", "#9c6b4e", "#2f7f8f")
INK, GREY, RED = "#1d2433", "#b8bfcc", "#c92a2a"

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
<title>{title}</title>
<style>
  body {{ font: 15px/1.5 system-ui, sans-serif; color: #1d2433; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; }}
  h1 {{ font-size: 1.5rem; margin: 0; overflow-wrap: anywhere; }}
  h2 {{ font-size: 1.05rem; margin: 2rem 0 0; }}
  p, dt {{ color: #5b6577; margin: 0; }}
  dl {{ display: flex; flex-wrap: wrap; gap: 0.5rem 2.5rem; }}
  dd {{ margin: 0; font-size: 1.15rem; font-weight: 600; }}
</style>
<script>{plotly}</script>
<h1>{title}</h1>
<p>{subtitle}</p>
<dl>{figures}</dl>
{charts}
</html>
"""


def schedule_page(result: Result, title: str | None) -> str:
    charts = [_horizon_chart(result), *_period_charts(result)] if len(result.periods) > 1 else [_unit_chart(result)]
    if len(result.history) > 2:
        traces = [_history(result.history, "objective", "Objective"), _history(result.history, "lower_bound", "Bound")]
        charts.append(_chart("Search", traces, "Seconds", "Money", height=280))
    return _page(title or "Dispatch", verdict(result), summary(result), charts)


def study_page(study: Study, names: list[str], title: str | None) -> str:
    if study.against:
        other = [row.total_loss_mwh if study.against == "losses" else row.total_emissions for row in study.rows]
        front = {"x": other, "y": [row.total_cost for row in study.rows], "mode": "lines+markers", "name": "Front"}
        axis = "Losses, MWh" if study.against == "losses" else "Emissions"
        charts = [_chart(f"Cost against {study.against}", [front], axis, "Total cost")]
    else:
        above = [None if row.above_exact is None else 100 * row.above_exact for row in study.rows]
        bars = {"type": "bar", "y": above, "name": "Above exact"}
        searches = [_history(row.history, "objective", name) for row, name in zip(study.rows, names, strict=True)]
        charts = [
            _chart("Distance from exact", [bars], _names_axis(names), "%"),
            _chart("Search", searches, {"title": {"text": "Seconds"}, "type": "log", "dtick": 1}, "Objective"),
        ]
    return _page(title or "Study", study.message or "", [], charts)


def _label(text: str) -> str:
    """Plotly reads some HTML in labels, and turns these three entities back into signs."""
    return escape(safe(text), quote=False)


def _names_axis(names: list[str]) -> dict[str, Any]:
    step = len(names) // 60 + 1
    return {"tickvals": list(range(0, len(names), step)), "ticktext": [_label(name) for name in names[::step]]}


def _unit_chart(result: Result) -> str:
    bars = {
        "type": "bar",
        "y": result.periods[0].output_mw,
        "hovertext": [_label(name) for name in result.unit_names],
        "hoverinfo": "text+y",
    }
    return _chart("Dispatch", [bars], _names_axis(result.unit_names), "MW", hovermode="closest")


def _horizon_chart(result: Result) -> str:
    """The units with the most energy get a colour each, and the rest share one."""
    series = zip(result.unit_names, zip(*(period.output_mw for period in result.periods), strict=True), strict=True)
    ranked = sorted(series, key=lambda entry: -sum(map(abs, entry[1])))
    bars: list[Trace] = [{"name": _label(name), "y": output} for name, output in ranked[: len(COLOURS)]]
    if rest := [output for _, output in ranked[len(COLOURS) :]]:
        name = f"{len(rest)} others" if len(rest) > 1 else _label(ranked[-1][0])
        bars.append({"name": name, "y": list(map(sum, zip(*rest, strict=True))), "marker": {"color": GREY}})
    if any(shortage := [period.shortage_mw for period in result.periods]):
        bars.append({"name": "Shortage", "y": shortage, "marker": {"color": RED, "pattern": {"shape": "/"}}})
    times, axis = _times(result)
    demand = _steps("Demand", times, [period.demand_mw for period in result.periods], INK)
    return _chart("Dispatch", [*(bar | {"type": "bar", "x": times} for bar in bars), demand], axis, "MW", height=440)


def _period_charts(result: Result) -> list[str]:
    times, axis = _times(result)
    prices = _steps("Price", times, [period.marginal_price for period in result.periods], COLOURS[0])
    charts = [_chart("Marginal price", [prices], axis, "Money per MWh", height=260)]
    if result.total_loss_mwh:
        losses = _steps("Loss", times, [period.loss_mw for period in result.periods], COLOURS[3])
        charts.append(_chart("Losses", [losses], axis, "MW", height=260))
    return charts


def _times(result: Result) -> tuple[list[Any], str]:
    starts = [period.start_time.isoformat() for period in result.periods if period.start_time]
    return (starts, "Start") if starts else (list(range(len(result.periods))), "Period")


def _steps(name: str, times: list[Any], values: list[Any], colour: str) -> Trace:
    return {"name": name, "x": times, "y": values, "mode": "lines", "line": {"shape": "hvh", "color": colour}}


def _history(points: list[HistoryPoint], figure: str, name: str) -> Trace:
    seconds, values = [point.seconds for point in points], [getattr(point, figure) for point in points]
    mode = "lines" if len(points) > 1 else "markers"
    return {"name": _label(name), "x": seconds, "y": values, "mode": mode, "line": {"shape": "hv"}}


def _chart(
    heading: str, traces: list[Trace], x: str | dict[str, Any], y: str, height: int = 380, hovermode: str = "x unified"
) -> str:
    axis = {"gridcolor": "#e8ebf0", "automargin": True, "zeroline": False}
    layout = {
        "barmode": "relative",
        "bargap": 0.12,
        "colorway": COLOURS,
        "font": {"family": "system-ui, sans-serif", "color": INK},
        "hovermode": hovermode,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "margin": {"t": 24, "r": 8, "b": 40, "l": 64},
        "xaxis": axis | {"showgrid": False} | ({"title": {"text": x}} if isinstance(x, str) else x),
        "yaxis": axis
        | {"title": {"text": y}, "hoverformat": ",.3f", "exponentformat": "none", "separatethousands": True},
    }
    config = {"displaylogo": False, "responsive": True, "showSendToCloud": False}
    figure = {"data": traces, "layout": layout}
    html = to_html(
        figure, config, include_plotlyjs=False, full_html=False, validate=False, default_height=f"{height}px"
    )
    return f"<h2>{heading}</h2>\n{html}"


def _page(title: str, subtitle: str, figures: list[tuple[str, str]], charts: list[str]) -> str:
    return _PAGE.format(
        title=escape(safe(title)),
        subtitle=escape(safe(subtitle)),
        figures="".join(f"<div><dt>{name}</dt><dd>{escape(value)}</dd></div>" for name, value in figures),
        charts="\n".join(charts),
        plotly=get_plotlyjs(),
    )
