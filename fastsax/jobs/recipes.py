"""Work that was begun with an earlier recipe of a method is recognised and finished with it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from fastsax.base.errors import log
from fastsax.base.storage import Location
from fastsax.jobs.study import Study
from fastsax.methods import method_type
from fastsax.results.folder import read_manifest


def as_begun(study: Study, stored: Mapping[str, Any] | None) -> Study:
    """The study in the recipe of `stored`, which is a model's header or a manifest's `model`.

    It stays as it is if it has a setting off its default that the earlier recipe lacks.
    """
    method = study.method
    if not stored or stored["method"] != method.name or stored["recipe"] >= method.recipe:
        return study
    kind = method.of_recipe(stored["recipe"])
    known = {field.name for field in dataclasses.fields(kind.settings_type)}
    values = {k: v for k, v in dataclasses.asdict(method.settings).items() if k in known}
    if method.settings_type(**values) != method.settings:
        return study
    earlier = kind(
        kind.settings_type(**values), method.channels, method.rate_hz, method.kernels.backend
    )
    return dataclasses.replace(study, method=earlier)


def warn_of_recipe(study: Study, location: Location) -> None:
    """Call it once the work at `location` has turned out to be this study's."""
    method = study.method
    if method.recipe < (newest := method_type(method.name).recipe):
        log.warning(
            "%s: made with recipe %d of %s, and kept that way; pass --force to start again with "
            "recipe %d",
            *(location, method.recipe, method.name, newest),
        )


def begun_in(folder: Location, force: bool) -> Mapping[str, Any] | None:
    """What `as_begun` needs of a results folder, unless `force` says to start again."""
    manifest = None if force else read_manifest(folder)
    return manifest and manifest["model"]
