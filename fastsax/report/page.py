"""The report job. The page holds no script and fetches nothing."""

import re
from dataclasses import dataclass
from typing import Any

import jinja2

from fastsax.base.errors import InputError, log
from fastsax.base.names import plural
from fastsax.base.storage import Location, PathLike
from fastsax.base.version import __version__
from fastsax.methods.settings import spell
from fastsax.plot import _look
from fastsax.report import cohort, days, images, model, wording
from fastsax.results.folder import ResultsFolder, activities_of
from fastsax.results.timeline import STATES

_RELEASE = re.compile(rb'^<meta name="generator" content="fastsax ([\w.+]+)">$', re.MULTILINE)
# Lines that every release writes alike: the title, the model, and each recording's figures.
_IDENTITY = re.compile(
    rb"^(?:<title>|<dt>Method<|<dt>Settings<|<tr><th><bdi>[^<]*</bdi></th><td>).*", re.MULTILINE
)


@dataclass(frozen=True)
class Written:
    path: str
    bytes: int
    skipped: bool


def write_report(results: PathLike, out: PathLike, *, force: bool = False) -> Written:
    file = Location.of(out)
    if not file.url.lower().endswith((".html", ".htm")):
        raise InputError(f"{file}: a report is a web page; give a name that ends in .html")
    if file.exists() and not file.is_file():
        raise InputError(f"{file}: this is a folder, and a report is a file; give another path")
    page = render(results).encode(errors="replace")
    existing = None if force else file.read()
    if existing is None:
        file.write(page)
        return Written(file.url, len(page), skipped=False)
    if existing != page:
        release = _other_release(existing, page)
        if release is None:
            raise InputError(
                f"{file}: exists and is not the report of these results; pass --force to replace "
                "it, or give another path"
            )
        log.warning(
            "%s: made by fastsax %s, and kept that way; pass --force to make it afresh",
            *(file, release),
        )
    return Written(file.url, len(existing), skipped=True)


def _other_release(existing: bytes, page: bytes) -> str | None:
    """The release that wrote `existing`, if it is another one's page of the same results."""
    named = _RELEASE.search(existing)
    if named and _IDENTITY.findall(existing) == _IDENTITY.findall(page):
        return None if named[1].decode() == __version__ else named[1].decode()
    return None


def render(path: PathLike) -> str:
    results = ResultsFolder(path)
    manifest = results.manifest
    if manifest["job"] not in ("predict", "evaluate"):
        raise InputError(
            f"{results.path}: holds a {manifest['job']}, which has no timelines to report; read "
            "its tables, or run `fastsax evaluate --out` with the settings you chose"
        )
    results.check_complete()
    activities = activities_of(manifest)
    *above, name = results.path.replace("\\", "/").split("/")
    if name == "results" and (Location("/".join(above)) / "archive.zarr").exists():
        name = above[-1]  # The folder of `run`, whose results are always called so.
    has_days = manifest["format_version"] > 1
    return _template().render(
        title=name,
        manifest=manifest,
        version=__version__,
        activities=activities,
        colours=_look.activity_colours(activities),
        look=_look,
        patterns=images.patterns(),
        paint={name: f"a{n}" for n, name in enumerate(activities)} | {s: s for s in STATES},
        cohort=cohort.describe(results),
        study=days.describe(results) if has_days and manifest["job"] == "predict" else None,
        has_days=has_days,
        failed=manifest.get("unread", {}) | manifest["failed"],
        evaluation=model.scores(results) if manifest["job"] == "evaluate" else None,
        panels=model.panels(results),
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Any] = {name: getattr(wording, name) for name in wording.__all__}
    environment.filters |= filters | {"plural": plural, "spell": spell}
    return environment.get_template("page.html")
