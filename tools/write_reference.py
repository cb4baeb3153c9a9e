"""Write the parts of the manual that come from declarations: the settings and the output tables."""

import json
from pathlib import Path

from pydantic_core import PydanticUndefined

from pmmodel.settings.models import ComponentSettings, ModelSettings
from pmmodel.settings.project import FarmSettings, FleetSettings, NotifySettings, Settings
from pmmodel.settings.section import Section
from pmmodel.settings.sources import ConditionSource, LogSource, OrderSource, PartSource, RegisterSource, Source
from pmmodel.store.schema import TABLES

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- The rest is written by tools/write_reference.py. -->\n"
SECTIONS: dict[str, type[Section]] = {
    "Top level": Settings,
    "Every input table": Source,
    "`[turbines]` also": RegisterSource,
    "`[replacements]`, `[ages]` and `[condition]` also": PartSource,
    "`[replacements]` also": LogSource,
    "`[condition]` also": ConditionSource,
    "`[orders]` also": OrderSource,
    "`[models.NAME]`": ModelSettings,
    "`[models.NAME.components.NAME]`": ComponentSettings,
    "`[fleet]`": FleetSettings,
    "`[farms.NAME]` and `[farm_defaults]`": FarmSettings,
    "`[notify]`": NotifySettings,
}


def settings() -> str:
    text = ""
    for title, section in SECTIONS.items():
        text += f"\n## {title}\n\n| key | default | meaning |\n|---|---|---|\n"
        for key, field in section.model_fields.items():
            if field.description and key in section.__annotations__:
                default = "" if field.default in (None, [], {}) else f"`{json.dumps(field.default, default=str)}`"
                default = "required" if field.default is PydanticUndefined else default
                text += f"| `{key}` | {default} | {field.description} |\n"
    return text


def outputs() -> str:
    text = ""
    for name, spec in TABLES.items():
        text += f"\n### `{name}`\n\nOne row for each {spec.row}.\n\n| column | type | meaning |\n|---|---|---|\n"
        for field in spec.fields:
            text += f"| `{field.name}` | {field.dtype}{' or null' if field.nullable else ''} | {field.meaning} |\n"
    return text


def pages() -> dict[Path, str]:
    tails = {DOCS / "settings.md": settings(), DOCS / "outputs.md": outputs()}
    return {path: path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + tail for path, tail in tails.items()}


if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, encoding="utf-8")
