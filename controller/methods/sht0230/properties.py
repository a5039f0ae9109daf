"""What LPG is sold on, calculated from its composition. NB/SH/T 0230 only points to these values (4.4)."""

from collections.abc import Mapping
from typing import Literal

from controller.methods.common.model import Check, Values
from controller.methods.common.precision import listed
from controller.methods.common.quantities import (
    LIQUID_VOLUME,
    MASS,
    MOLE,
    OCTANE,
    RELATIVE_DENSITY,
    VAPOUR_PRESSURE,
    quantity_label,
)
from controller.methods.sht0230.tables import Constants, Properties, Sum
from retrogc.common.text import Text, text

Basis = Literal["mole", "mass", "liquid_volume"]

BASES: dict[Basis, Text] = {
    "mole": text("Moles, or volume of gas"),
    "mass": text("Mass"),
    "liquid_volume": text("Volume of liquid"),
}
# Each property is a quantity, as it has a unit of its own, with this one component.
KEYS = {RELATIVE_DENSITY: "density", VAPOUR_PRESSURE: "vapour_pressure", OCTANE: "octane"}
STEPS = {RELATIVE_DENSITY: 0.001, VAPOUR_PRESSURE: 1.0, OCTANE: 0.1}

_QUANTITIES: dict[Basis, str] = {"mole": MOLE, "mass": MASS, "liquid_volume": LIQUID_VOLUME}
_CONSTANTS = {RELATIVE_DENSITY: "density", VAPOUR_PRESSURE: "vapour_kpa", OCTANE: "octane"}
_NAMES = {
    RELATIVE_DENSITY: text("Relative density at 15.6 °C"),
    VAPOUR_PRESSURE: text("Vapour pressure at 37.8 °C, gauge"),
    OCTANE: text("Motor octane number"),
}


def per_mole(constants: Constants | None, basis: Basis) -> float | None:
    """How much of the basis one mole is, up to a factor common to all components."""
    if basis == "mole":
        return 1.0
    if constants is None or constants.molar_mass is None:
        return None
    return constants.molar_mass if basis == "mass" else constants.density and constants.molar_mass / constants.density


def converted(
    percent: Mapping[str, float], constants: Mapping[str, Constants], given: Basis, wanted: Basis
) -> dict[str, float]:
    """The components that have the constants share the total that they had. The others are left out."""
    if given == wanted:
        return dict(percent)
    amounts = {}
    for name, value in percent.items():
        before, after = per_mole(constants.get(name), given), per_mole(constants.get(name), wanted)
        if before and after:
            amounts[name] = value / before * after
    total, share = sum(amounts.values()), sum(percent[name] for name in amounts)
    return {name: share * amount / total for name, amount in amounts.items()}


def blended(liquid_percent: Mapping[str, float], factors: Mapping[str, float]) -> float:
    """ASTM D2598: the mean of the components' factors, weighted by liquid volume."""
    return sum(liquid_percent[name] * factors[name] for name in factors) / sum(liquid_percent[name] for name in factors)


def sums(
    percent: Mapping[str, float | None], definitions: Mapping[str, Sum], *, unidentified: bool
) -> dict[str, float | None]:
    """A sum none of whose components has a time is zero only if every peak has a name."""
    found: dict[str, float | None] = {}
    for name, definition in definitions.items():
        parts = [percent[one] for one in dict.fromkeys(definition.components) if one in percent]
        unknown = None in parts or (unidentified and not parts)
        found[name] = None if unknown else sum((part or 0.0 for part in parts), 0.0)
    return found


def components(table: Properties, labels: dict[str, Text]) -> dict[str, dict[str, Text]]:
    words = text("{what} (calculated, {source})")
    named = {one: {KEYS[one]: words.format(what=name, source=table.source)} for one, name in _NAMES.items()}
    return named | dict.fromkeys(_QUANTITIES.values(), labels)


def calculate(
    percent: Mapping[str, float], basis: Basis, table: Properties, labels: Mapping[str, Text]
) -> tuple[Values, list[Check]]:
    """The three bases and the properties, with a remark for all that was left out."""
    present = {name: value for name, value in percent.items() if value}
    words = text(
        "The other bases and the properties are calculated, with the constants of {source}. "
        "The cylinder's basis is: {basis}."
    )
    remarks = [_remark("calculated", words.format(source=table.source, basis=BASES[basis]))]
    values: Values = {}
    affected: dict[tuple[str, ...], list[Text]] = {}  # by the components that lack a constant

    def enough(quantity: str, known: Mapping[str, float]) -> bool:
        if lacking := tuple(name for name in present if name not in known):
            affected.setdefault(lacking, []).append(quantity_label(quantity))
        return sum(present[name] for name in lacking) <= table.left_out_percent

    bases = {wanted: converted(present, table.constants, basis, wanted) for wanted in BASES}
    for wanted, quantity in _QUANTITIES.items():
        whole = enough(quantity, bases[wanted])
        absent = {name: None if value or not whole else 0.0 for name, value in percent.items()}
        values[quantity] = absent | bases[wanted] if whole else absent
    liquid = bases["liquid_volume"]
    for quantity, constant in _CONSTANTS.items():
        found = {name: getattr(table.constants.get(name), constant, None) for name in liquid}
        factors = {name: factor for name, factor in found.items() if factor is not None}
        values[quantity] = {KEYS[quantity]: None}
        if quantity == OCTANE and liquid.get("propylene", 0.0) > table.most_propylene_percent:
            words = text("The motor octane number has no value, because propylene is over {limit} % of the liquid.")
            remarks.append(_remark("octane_scope", words.format(limit=table.most_propylene_percent)))
        elif enough(quantity, factors):
            values[quantity][KEYS[quantity]] = blended(liquid, factors)
    for lacking, quantities in affected.items():
        if (share := sum(present[name] for name in lacking)) <= table.left_out_percent:
            words = text("{values}: calculated without the {percent:.2f} % that has no constant ({components}).")
        else:
            words = text("{values}: no value, because {percent:.2f} % has no constant ({components}).")
        words = words.format(values=listed(quantities), percent=share, components=listed([labels[n] for n in lacking]))
        remarks.append(_remark("no_constant", words))
    return values, remarks


def _remark(code: str, words: Text) -> Check:
    """No flag: the composition is sound, and a limit on a property without a value is never passed."""
    return Check(code, True, words, advisory=True)
