"""What a reader or a judge has to tell the user."""

from dataclasses import dataclass, field


@dataclass
class Findings:
    """Notes say what was read. Warnings say what was assumed or looks wrong. A fault makes a plan unfit to fly."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
