"""What a model's flow diagram shows: its boxes, and the arrows between them."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import takewhile

from fracepi.model.definition import Compartment, ModelDefinition

_STAGES = ("susceptible", "vaccinated", "infected", "other", "recovered")


@dataclass(frozen=True)
class Box:
    id: str
    label: str
    symbol: str
    members: tuple[str, ...]  # compartments


@dataclass(frozen=True)
class Arrow:
    """Without a source it enters the population, and without a target it leaves."""

    source: str | None
    target: str | None
    label: str
    flows: tuple[int, ...]  # places in `all_flows`


@dataclass(frozen=True)
class Diagram:
    boxes: list[Box]
    arrows: list[Arrow]


def _shared(texts: list[str], separators: str) -> str:
    """What the copies of one thing for each group are called without the group."""
    agreed = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    start = "".join(letters[0] for letters in agreed)
    cut = max(map(start.rfind, separators))
    return texts[0] if len(set(texts)) == 1 else start[:cut] if cut > 0 else ""


def _across_groups(model: ModelDefinition) -> dict[str, list[Compartment]]:
    """The totals that hold one compartment of each group, if they hold every compartment once."""
    totals = {name: [model.compartment[part] for part in parts] for name, parts in model.totals.items()}
    strata = sorted(model.strata)
    found = {
        name: parts for name, parts in totals.items() if sorted(p.stratum or "" for p in parts) == strata
    }
    held = sorted(part.id for parts in found.values() for part in parts)
    return found if held == sorted(model.compartment) else {}


def diagram_groups(model: ModelDefinition) -> tuple[str, ...]:
    """The groups that can be drawn one at a time: all of them, or none."""
    alike = all(
        model.compartment[flow.source].stratum == model.compartment[flow.target].stratum
        for flow in model.flows
        if flow.source and flow.target
    )
    return model.strata if alike and _across_groups(model) else ()


def diagram_of(model: ModelDefinition, group: str | None = None) -> Diagram:
    """A model with `diagram_groups` is drawn for one `group`, or else with its groups added up."""
    held = {name: [compartment] for name, compartment in model.compartment.items()}
    if is_grouped := bool(diagram_groups(model)):
        held = _across_groups(model)
    boxes = [
        Box(
            name,
            _shared([part.label for part in parts], ",") or name,
            _shared([part.symbol for part in parts], "_,") or name,
            tuple(part.id for part in parts if group in (None, part.stratum)),
        )
        for name, parts in sorted(held.items(), key=lambda entry: _STAGES.index(entry[1][0].role))
    ]
    box_of: dict[str | None, str] = {member: box.id for box in boxes for member in box.members}
    joined: dict[tuple[str | None, str | None], list[int]] = defaultdict(list)
    for index, flow in enumerate(model.all_flows):
        if (flow.source or flow.target) in box_of:
            joined[box_of.get(flow.source), box_of.get(flow.target)].append(index)

    def label(flows: list[int]) -> str:
        labels = [model.all_flows[index].label for index in flows]
        if is_grouped:
            labels = [text.rpartition(",")[0] or text for text in labels]
        return "; ".join(dict.fromkeys(filter(None, labels)))

    return Diagram(boxes, [Arrow(*ends, label(flows), tuple(flows)) for ends, flows in joined.items()])


def total_labels(model: ModelDefinition) -> dict[str, str]:
    """A plain name for each of the model's totals."""
    labels = {name: f"{name} (total)" for name in model.totals}
    for name, parts in _across_groups(model).items():
        labels[name] = f"{_shared([part.label for part in parts], ',') or name}, all groups"
    return labels | {f"N_{group}": f"Everyone, {group}" for group in model.strata if f"N_{group}" in labels}
