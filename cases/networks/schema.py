"""What is read of a format: every attribute is modelled, harmless, or named when it is set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cases.common.arrays import Bools, Floats
from cases.common.errors import listing


@dataclass(frozen=True)
class Component:
    modelled: str = ""  # attributes, between spaces
    harmless: str = ""  # they bear on an expansion, a picture, a fault study or reactive power
    # By their attributes, between spaces: what they mean to a power engineer.
    left_out: Mapping[str, str] = field(default_factory=dict)

    @property
    def meanings(self) -> dict[str, str]:
        return {name: words for names, words in self.left_out.items() for name in names.split()}

    def is_read(self, attribute: str) -> bool:
        """Whether a value of it needs no word."""
        return attribute in f"{self.modelled} {self.harmless}".split()

    def knows(self, attribute: str) -> bool:
        return self.is_read(attribute) or attribute in self.meanings

    def left_out_words(self, attribute: str) -> str:
        if meaning := self.meanings.get(attribute):
            return f"have {meaning} ({attribute}), which is left out"
        return f"have a {attribute}, which Windshift does not know and leaves out"


@dataclass(frozen=True)
class Schema:
    components: Mapping[str, Component]
    harmless: Sequence[str]  # whole components
    left_out: Mapping[str, str]  # whole components, and what they are

    def knows(self, component: str) -> bool:
        return component in (*self.components, *self.harmless, *self.left_out)


def named(kind: str, names: Sequence[str], is_so: Bools, size_mw: Floats) -> str:
    """Such as "the generators a, b (350 MW)"."""
    total_mw = np.abs(size_mw[is_so & np.isfinite(size_mw)]).sum()
    size = f" ({total_mw:,.0f} MW)" if total_mw >= 0.5 else ""
    return f"the {kind} {listing(np.array(names)[is_so], 5)}{size}"
