"""What the widgets about one lake share: where the lake comes from, and how it is fished."""

import os
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

from atnx import Fishing, Gillnet, Logistic, Model, StageSelective, load
from atnx._common.errors import InputError
from atnx._common.typing import PathLike
from atnx.widgets import controls
from atnx.widgets.explorer import Explorer, Settings
from atnx.widgets.export import DATA_FOLDER
from atnx.widgets.script import Script

#: Gives a lake as the variable `lake` of a script.
Origin = Callable[[Script], Model]
Lake = Model | PathLike | Mapping[str, bytes] | Origin

_GEARS = {"Gillnet": "gillnet", "Trawl": "trawl", "By life stage": "stage"}
_SUFFIXES = (".xlsx", ".mat", ".csv", ".tsv", ".txt", ".toml")


class FishedLake(Explorer):
    """A widget with a lake that can be replaced, and controls for fishing it."""

    def __init__(self, lake: Lake = "demo", **settings: Any) -> None:
        self._origin = _origin(lake)
        self._lake = self._origin(Script())
        self._about = controls.note()
        super().__init__(**settings)

    def load(self, lake: Lake) -> None:
        """Change to a `Model`, or to anything that `atnx.load` takes, and reset the controls.

        A lake that cannot be read raises `InputError`, and leaves the widget as it was.
        """
        origin = _origin(lake)
        model = origin(Script(self._memory))
        with self._together():
            self._origin, self._lake = origin, model
            self._start_afresh()

    def _lake_controls(self) -> list[Any]:
        button = controls.upload("Upload your own lake", *_SUFFIXES, multiple=True)
        button.tooltip = "A workbook, a MATLAB file, or guilds.csv, links.csv and model.toml"
        return [controls.heading("The lake"), self._about, self._uploader(button, self.load)]

    def _fishing_controls(self, effort: float) -> list[Any]:
        add, slider = self._add, controls.slider
        return [
            controls.heading("Fishing"),
            add("effort", slider("Effort: mortality per season", effort, 0, 3, 0.05)),
            add("gear", controls.choice("Gear", _GEARS)),
            add("mesh", slider("Mesh: length of fish it takes (cm)", 30, 1, 60, 0.5)),
            add("spread", slider("Spread of that length (cm)", 4, 0.5, 15, 0.5)),
        ]

    def _prepare(self) -> None:
        lake, by_length = self._lake, self.controls["gear"].value != "stage"
        size = f"{len(lake.names)} guilds, {len(lake.parameters.consumer)} links"
        self._about.value = escape(f"{lake.settings.name or 'Your lake'}: {size}")
        controls.show(self.controls["mesh"], by_length)
        controls.show(self.controls["spread"], by_length)

    def _defaults(self) -> Settings:
        """Start with a gear that suits the lake's fish."""
        guilds = self._lake.guilds
        lengths = guilds.length[guilds.catchable.to_numpy(dtype=bool, na_value=False)]
        if lengths.empty:
            return {"effort": 0}
        if lengths.isna().any():
            return {"gear": "stage"}
        self.controls["mesh"].max = max(60, round(1.5 * lengths.max()))
        return {"mesh": max(1, round(lengths.quantile(0.7)))}

    def _fishing(self, script: Script, settings: Settings) -> Fishing | None:
        if not settings["effort"]:
            return None
        mesh, spread = settings["mesh"], settings["spread"]
        kinds: dict[str, tuple[Any, Settings]] = {
            "gillnet": (Gillnet, {"mode": mesh, "spread": spread}),
            "trawl": (Logistic, {"midpoint": mesh, "slope": float(f"{1 / spread:.4g}")}),
            "stage": (StageSelective, {}),
        }
        kind, options = kinds[settings["gear"]]
        gear = script.call("gear", kind, **options)
        return script.call("fishing", Fishing, gear, effort=settings["effort"])

    def _predators(self) -> list[str]:
        """Return the fish species and the other consumers, from the top of the web down."""
        guilds = self._lake.guilds.assign(level=self._lake.trophic_levels())
        animals = guilds[guilds.kind.isin(["consumer", "fish"])]
        ranked = animals.sort_values("level", ascending=False, kind="stable")
        return list(dict.fromkeys(ranked.species.where(ranked.kind == "fish", ranked.guild)))


def _origin(lake: Lake) -> Origin:
    if callable(lake):
        return lake
    if isinstance(lake, Model):
        path = f"{DATA_FOLDER}/lake.json"
        return _given(
            f"atnx.Model.from_json(pathlib.Path({path!r}).read_text())",
            lambda: lake,
            {path: lake.to_json().encode()},
            "pathlib",
        )
    if isinstance(lake, Mapping):
        files = {f"{DATA_FOLDER}/{controls.file_name(name)}": data for name, data in lake.items()}
        path = next(iter(files)) if len(files) == 1 else DATA_FOLDER
        return _given(f"atnx.load({path!r})", lambda: load(lake), files)
    if not isinstance(lake, str | os.PathLike):
        raise InputError(f"A lake is a Model, a name or a path, not {type(lake).__name__}.")
    # Read now, so that opening the same path again sees what has changed in the file.
    model = load(lake)
    path = os.path.abspath(lake) if lake != "demo" else "demo"
    return lambda script: script.define(
        "lake", f"lake = atnx.load({path!r})", lambda: model, identity=model
    )


def _given(
    source: str, make: Callable[[], Model], files: dict[str, bytes], *modules: str
) -> Origin:
    def origin(script: Script) -> Model:
        script.imports.update(modules)
        return script.define("lake", f"lake = {source}", make, files)

    return origin
