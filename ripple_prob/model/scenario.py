"""Scenarios: what was seen, what is forced, and what is changed in the model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from ripple_prob import checks
from ripple_prob.errors import ModelError, ScenarioError, shown
from ripple_prob.model import fields as f
from ripple_prob.model.changes import checked_change
from ripple_prob.model.model import Model

Entries: TypeAlias = Mapping[Any, Any] | Iterable[Mapping[str, Any]] | None
"""A mapping from `(firm, period)` to a finding, or entries as a scenario file has them."""

FINDINGS = ("state", "likelihood", "service")
EDITS = ("firms", "links", "remove_links", "changes")
_LINK_ENDS = ("supplier", "customer")


class Scenario:
    """Observations, interventions and changes to a model.

    Parameters
    ----------
    evidence
        Observations, which also inform the past. `{(firm, period): finding}`, where a finding
        is a state, a list of states, a likelihood per state, or `{"service": level}`.
    do
        Interventions, which cut a firm from its causes. `{(firm, period): state}`.
        In both, `period` may be a range or a tuple of periods.
    firms, links
        Entries as in a model file. They change the fields that they name, or add what is new.
    remove_links
        Entries with `supplier`, `customer` and optionally `part`.
    changes
        Figures that change over time, with the keys of `Model.add_change`.
    """

    def __init__(
        self,
        *,
        name: str | None = None,
        evidence: Entries = None,
        do: Entries = None,
        firms: Iterable[Mapping[str, Any]] | None = None,
        links: Iterable[Mapping[str, Any]] | None = None,
        remove_links: Iterable[Mapping[str, Any]] | None = None,
        changes: Iterable[Mapping[str, Any]] | None = None,
    ) -> None:
        self.name = None if name is None else f.as_name(name, "scenario name")
        try:
            self.evidence = _entries(evidence, "evidence", FINDINGS)
            self.do = _entries(do, "do", ("state",))
            self.firms = _edits(firms, "firms", ("name",), f.FIRM_FIELDS)
            self.links = _edits(links, "links", _LINK_ENDS, [*f.LINK_FIELDS, *f.LINK_ATTRIBUTES])
            self.remove_links = _edits(remove_links, "remove_links", _LINK_ENDS, ("part",))
            self.changes = [checked_change(e, "changes") for e in f.listed(changes, "changes")]
        except ModelError as error:
            raise ScenarioError(str(error)) from None

    @classmethod
    def of(cls, given: Scenario | Mapping[str, Any] | None, place: str = "scenario") -> Scenario:
        """A scenario from the contents of a scenario file, or from itself."""
        if given is None or isinstance(given, Scenario):
            return given or cls()
        if not isinstance(given, Mapping):
            raise ScenarioError(
                f"{place}: found {shown(given)}, expected a Scenario or a dict; "
                "load_scenario reads one from a file"
            )
        try:
            f.known_keys(given, ("format", "name", "evidence", "do", *EDITS), place)
            checks.whole(given.get("format", 1), f"{place}, format", 1, f.FORMAT)
        except ModelError as error:
            raise ScenarioError(str(error)) from None
        return cls(**{key: value for key, value in given.items() if key != "format"})

    def to_dict(self) -> dict[str, Any]:
        """The contents of this scenario's file."""
        return {key: f.plain(value) for key, value in vars(self).items() if value}

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{k}={shown(v, 200)}' for k, v in self.to_dict().items())})"

    def __add__(self, other: Scenario) -> Scenario:
        """Both scenarios at once."""
        both = {key: getattr(self, key) + getattr(other, key) for key in ("evidence", "do", *EDITS)}
        return Scenario(name=other.name or self.name, **both)

    @property
    def edits(self) -> Scenario:
        """Its changes to the model alone."""
        return Scenario(**{key: getattr(self, key) for key in EDITS})

    @property
    def events(self) -> Scenario:
        """Its observations and interventions alone."""
        return Scenario(name=self.name, evidence=self.evidence, do=self.do)

    def apply(self, model: Model) -> Model:
        """A copy of the model with this scenario's changes."""
        changed = model.copy()
        for entry in self.remove_links:
            changed.remove_link(**entry)
        linked = {link[end] for link in self.links for end in _LINK_ENDS}
        for entry in self.firms:
            # A new name that no link uses is far more likely a misspelling than a new firm.
            is_new = entry["name"] not in changed.positions and entry["name"] in linked
            (changed.add_firm if is_new else changed.update_firm)(**entry)
        for entry in self.links:
            for end in _LINK_ENDS:
                changed.position(entry[end], "scenario links")
            rows = changed.find_links(entry["supplier"], entry["customer"])
            parts = {changed.link_columns.get(row, "part") for row in rows}
            exists = rows and (entry.get("part") in (None, *parts) or parts == {None})
            (changed.update_link if exists else changed.add_link)(**entry)
        changed.changes += self.changes
        return changed


ScenarioLike: TypeAlias = Scenario | Mapping[str, Any]
"""A scenario, or the contents of a scenario file."""


class MitigationOption:
    """Something that can be bought: a cost, and changes to the model as in a `Scenario`.

    Of the options that share a `group`, at most one is bought.
    """

    def __init__(self, name: str, cost: float, *, group: str | None = None, **edits: Any) -> None:
        self.name = f.as_name(name, "option name")
        place = f"option {shown(self.name)}"
        self.cost = checks.number(cost, f"{place}, cost", low=0)
        self.group = None if group is None else f.as_name(group, f"{place}, group")
        f.known_keys(edits, EDITS, place)
        self.change = Scenario(**edits)
        if not self.change.to_dict():
            raise ModelError(
                f"{place} changes nothing; expected 'firms', 'links' or 'remove_links'"
            )

    @classmethod
    def of(cls, given: MitigationOption | Mapping[str, Any], place: str) -> MitigationOption:
        if isinstance(given, MitigationOption):
            return given
        f.known_keys(given, ("name", "cost", "group", *EDITS), place, required=("name", "cost"))
        return cls(**given)

    def to_dict(self) -> dict[str, Any]:
        group = {} if self.group is None else {"group": self.group}
        return {"name": self.name, "cost": f.plain(self.cost), **group, **self.change.to_dict()}

    def __repr__(self) -> str:
        return f"MitigationOption({shown(self.name)}, cost={self.cost:g})"


def _entries(given: Entries, kind: str, findings: tuple[str, ...]) -> list[dict[str, Any]]:
    if hasattr(given, "to_dict"):  # a DataFrame with a row per entry
        records = given.to_dict("records")  # type: ignore[union-attr]
        given = [{k: v for k, v in row.items() if v is not None and v == v} for row in records]
    if isinstance(given, Mapping):
        given = [_keyed_entry(key, finding, kind) for key, finding in given.items()]
    entries = []
    for position, entry in enumerate(f.listed(given, kind), start=1):
        place = f"{kind}, entry {position}"
        f.known_keys(entry, ("firm", "period", *findings), place, required=("firm", "period"))
        if sum(entry.get(finding) is not None for finding in findings) != 1:
            raise ModelError(f"{place}: expected exactly one of {', '.join(map(repr, findings))}")
        kept = {key: _as_list(value) for key, value in entry.items() if value is not None}
        entries.append(kept | {"firm": f.as_name(entry["firm"], place)})
    return entries


def _as_list(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    # Cut to what could be valid, so that an absurd range fails its check and not the machine.
    return list(value[: f.MOST_PERIODS + 1]) if isinstance(value, range | tuple) else value


def _keyed_entry(key: Any, finding: Any, kind: str) -> dict[str, Any]:
    if not isinstance(key, tuple) or len(key) != 2:
        raise ModelError(f"{kind}: found the key {shown(key)}, expected (firm, period)")
    if isinstance(finding, Mapping):
        return {"firm": key[0], "period": key[1], **finding}
    finding = finding.tolist() if hasattr(finding, "tolist") else finding
    numeric = isinstance(finding, list | tuple) and not any(isinstance(x, str) for x in finding)
    return {"firm": key[0], "period": key[1], "likelihood" if numeric else "state": finding}


def _edits(
    given: Any, kind: str, keys: tuple[str, ...], fields: Iterable[str]
) -> list[dict[str, Any]]:
    entries = f.listed(given, kind)
    for position, entry in enumerate(entries, start=1):
        f.known_keys(entry, (*keys, *fields), f"{kind}, entry {position}", required=keys)
    return [{**entry, **{key: f.as_name(entry[key], kind) for key in keys}} for entry in entries]
