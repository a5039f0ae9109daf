"""The compounds of gasoline, and the gasolines that both SH/T 0741 and SH/T 0693 are given."""

from typing import Literal, NamedTuple

from retrogc.simulator.chemistry._plumbing import Mixture


class Compound(NamedTuple):
    family: Literal["saturate", "olefin", "aromatic", "ether", "alcohol", "ketone"]
    carbons: int
    hydrogens: int

    @property
    def response(self) -> float:
        """By mass, against n-heptane. A flame counts carbon atoms, less a little for C=C and more for oxygen."""
        oxygen = {"ether": 1.0, "ketone": 1.0, "alcohol": 0.5}.get(self.family, 0.0)
        counted = self.carbons - oxygen - (0.1 if self.family == "olefin" else 0.0)
        molar_mass = 12.011 * self.carbons + 1.008 * self.hydrogens + (15.999 if oxygen else 0.0)
        return counted / molar_mass * 100.205 / 7


COMPOUNDS = {
    "butane": Compound("saturate", 4, 10),
    "pentane": Compound("saturate", 5, 12),
    "hexane": Compound("saturate", 6, 14),
    "heptane": Compound("saturate", 7, 16),
    "isooctane": Compound("saturate", 8, 18),
    "methylcyclohexane": Compound("saturate", 7, 14),
    "octane": Compound("saturate", 8, 18),
    "nonane": Compound("saturate", 9, 20),
    "decane": Compound("saturate", 10, 22),
    "undecane": Compound("saturate", 11, 24),
    "dodecane": Compound("saturate", 12, 26),
    "butene": Compound("olefin", 4, 8),
    "pentene": Compound("olefin", 5, 10),
    "hexene": Compound("olefin", 6, 12),
    "heptene": Compound("olefin", 7, 14),
    "octene": Compound("olefin", 8, 16),
    "nonene": Compound("olefin", 9, 18),
    "benzene": Compound("aromatic", 6, 6),
    "toluene": Compound("aromatic", 7, 8),
    "ethylbenzene": Compound("aromatic", 8, 10),
    "pm_xylene": Compound("aromatic", 8, 10),
    "o_xylene": Compound("aromatic", 8, 10),
    "cumene": Compound("aromatic", 9, 12),
    "trimethylbenzene": Compound("aromatic", 9, 12),
    "diethylbenzene": Compound("aromatic", 10, 14),
    "mtbe": Compound("ether", 5, 12),
    "ethanol": Compound("alcohol", 2, 6),
    "hexanone": Compound("ketone", 6, 12),
}

# Mass %. Each column makes 100.
_RECIPES = {
    #                    finished, FCC, reformate, control
    "butane":            (1.9,   1.0,  1.5,  1.2),
    "pentane":           (10.4,  8.2,  9.5,  9.6),
    "hexane":            (11.2,  9.1, 11.6, 10.8),
    "heptane":           (7.6,   6.4,  8.4,  7.9),
    "isooctane":         (7.3,   1.3,  5.2,  6.5),
    "methylcyclohexane": (3.4,   3.9,  2.1,  3.2),
    "octane":            (3.9,   4.3,  3.6,  4.1),
    "nonane":            (2.3,   3.1,  1.7,  2.4),
    "decane":            (1.1,   1.8,  0.6,  1.2),
    "undecane":          (0.3,   0.6,  0.1,  0.3),
    "butene":            (0.9,   1.9,  0.3,  1.0),
    "pentene":           (6.1,  12.3,  2.6,  7.4),
    "hexene":            (4.8,  10.2,  2.0,  6.1),
    "heptene":           (3.0,   7.0,  1.2,  3.9),
    "octene":            (1.6,   4.1,  0.6,  2.0),
    "nonene":            (0.7,   2.2,  0.3,  0.9),
    "benzene":           (0.82,  0.61, 1.65, 1.0),
    "toluene":           (7.48,  3.49, 9.85, 7.0),
    "ethylbenzene":      (1.9,   1.6,  2.5,  2.0),
    "pm_xylene":         (6.3,   4.2,  9.1,  5.8),
    "o_xylene":          (2.5,   1.6,  3.7,  2.4),
    "cumene":            (2.6,   1.9,  4.2,  2.3),
    "trimethylbenzene":  (8.5,   6.1, 13.1,  7.8),
    "diethylbenzene":    (3.4,   3.1,  4.6,  3.2),
}  # fmt: skip

FINISHED, FCC, REFORMATE, CONTROL = ({name: row[n] for name, row in _RECIPES.items()} for n in range(4))


def share(mixture: Mixture, family: str, least_carbons: int = 0) -> float:
    return sum(
        amount
        for name, amount in mixture.items()
        if COMPOUNDS[name].family == family and COMPOUNDS[name].carbons >= least_carbons
    )
