"""What a user asked of a load, and the account that its readers keep."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from atnx._common.errors import InputError, listing, suggest
from atnx._common.labels import as_name
from atnx.io.reading import Reading
from atnx.io.units import parse_unit
from atnx.model import RULE_SETS, Settings
from atnx.model.rules import RuleSet

ORIENTATIONS = ("consumers", "resources")
NEGATIVES = ("absent", "link")
#: The arguments of `atnx.load` that are no settings of the model.
OPTIONS = ("web", "rows", "negative", "mass_unit", "encoding", "separator", "decimal")


class SeveralWebs(InputError):
    """A source that holds several webs, none of which was chosen. `choices` names them."""

    def __init__(self, text: str, choices: Iterable[str] = ()) -> None:
        super().__init__(text)
        self.choices = list(choices)


@dataclass
class Request:
    """The options of `atnx.load`. Readers add to `reading`, and to `settings` what a file gives."""

    source: str = ""
    web: Any = None
    rows: str | None = None
    negative: str | None = None
    mass_unit: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    balance: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    reading: Reading = field(default_factory=Reading)
    chose_web: bool = False
    #: Where the model's stored settings were, if it has any.
    settings_file: str = ""
    #: The unit of masses that name none, if the format has one.
    usual_mass_unit: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        """Return the request in keywords, of which those that are no `OPTIONS` are settings."""
        own = (*OPTIONS, "balance")
        settings = {name: value for name, value in options.items() if name not in own}
        return cls(**{name: options[name] for name in own if name in options}, settings=settings)

    def __post_init__(self) -> None:
        for name, choices in [("rows", ORIENTATIONS), ("negative", NEGATIVES)]:
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")
        if self.balance not in (True, False):
            raise InputError(f"balance must be True or False, not {self.balance!r}.")
        unit = parse_unit(str(self.mass_unit))
        if self.mass_unit is not None and (unit is None or unit.quantity != "mass"):
            raise InputError(
                f"mass_unit cannot be {self.mass_unit!r}. Give one such as g, mg dry or µgC."
            )

    @property
    def rules(self) -> RuleSet:
        """The rules that will fill the model's blanks. The model refuses an unknown name."""
        return RULE_SETS.get(str(self.settings.get("rules")), RULE_SETS[Settings.rules])

    def setting(self, name: str) -> Any:
        """Return a setting as given, or else as the rules or the defaults have it."""
        given = self.settings.get(name)
        return self.rules.settings.get(name, getattr(Settings, name)) if given is None else given

    def take_settings(self, stored: Mapping[str, Any], source: str) -> None:
        """Add the settings that a file holds, under those that were asked for."""
        self.settings, self.settings_file = {**stored, **self.settings}, source
        self.note("layout", f"Settings from {source}: {listing(stored, 12) or 'none'}.")

    def check_used(self) -> None:
        """Refuse a choice of web that nothing answered."""
        if self.web is not None and not self.chose_web:
            raise InputError(f"{self.source} holds a single web. Leave out --web, or web=.")

    def note(self, kind: str, text: str, source: str = "") -> None:
        """Record a decision that is shown on request."""
        self.reading.note(kind, text, source=source or self.source)

    def doubt(self, kind: str, text: str, source: str = "") -> None:
        """Record a decision that the user must hear of."""
        self.reading.note(kind, text, doubtful=True, source=source or self.source)

    def choose(self, webs: Iterable[str], source: str) -> str:
        """Return the one of a source's `webs` that was asked for, or the only one."""
        names = list(dict.fromkeys(webs))
        if len(names) == 1 and (self.web is None or self.chose_web):
            return names[0]
        if self.chose_web:
            raise InputError(
                f"{source} holds {len(names)} webs itself: {listing(map(repr, names))}. Give it "
                "as a file of its own, and choose one of them with --web NAME, or web=."
            )
        if self.web is None:
            rest = " `atnx check FILE --list-webs` lists them all." if len(names) > 30 else ""
            raise SeveralWebs(
                f"{source} holds {len(names)} webs. Choose one with --web NAME, or web=: "
                f"{listing(map(repr, names), 30)}.{rest}",
                names,
            )
        wanted = as_name(self.web)
        alike = [name for name in names if name.casefold() == wanted.casefold()]
        if wanted not in names and len(alike) != 1:
            raise InputError(f"{source} has no web {wanted!r}. {suggest(wanted, names)}")
        chosen = wanted if wanted in names else alike[0]
        self.web, self.chose_web = chosen, True
        self.settings.setdefault("name", chosen)
        self.note("layout", f"Took the web {chosen!r}, one of {len(names)}.", source)
        return chosen
