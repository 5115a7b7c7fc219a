"""What a reader or a judge has to tell the user, as values."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self

from planner.wording import named

if TYPE_CHECKING:
    from planner.geodesy import GeoPoint


@dataclass(frozen=True, slots=True)
class Subject:
    """What a finding is about: a kind, such as "sortie", "user", "file" or "parameter", and which of them."""

    kind: str
    ids: tuple[int | str, ...]

    def __str__(self) -> str:
        return named(self.ids, self.kind)


def about(kind: str, *ids: int | str) -> Subject:
    """
    >>> print(about("sortie", 3), "/", about("aircraft", 1, 2))
    sortie 3 / aircraft 1 and 2
    """
    return Subject(kind, tuple(each if isinstance(each, str) else int(each) for each in ids))


class Finding(str):
    """One thing that is wrong or doubtful. Programs go by its `code`, which outlasts any rewording.

    It is also its own sentence, since the released results hold their faults and warnings as strings.

    >>> finding = Finding("short-hold", "sortie 2 leaves early", about("sortie", 2), remedy="lengthen it", time_s=90)
    >>> finding, finding.subject.ids
    ('sortie 2 leaves early; lengthen it', (2,))
    """

    code: str
    text: str
    subject: Subject | None
    remedy: str
    place: "GeoPoint | None"
    time_s: float | None
    """On the fleet's clock."""

    def __new__(
        cls,
        code: str,
        text: str,
        subject: Subject | None = None,
        remedy: str = "",
        place: "GeoPoint | None" = None,
        time_s: float | None = None,
    ) -> Self:
        finding = super().__new__(cls, f"{text}; {remedy}" if remedy else text)
        time_s = None if time_s is None else round(float(time_s), 1)
        vars(finding).update(code=code, text=text, subject=subject, remedy=remedy, place=place, time_s=time_s)
        return finding

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a finding cannot be changed; `but` makes another")

    def __reduce__(self) -> tuple[Any, ...]:
        return Finding, tuple(vars(self).values())

    def but(self, **changes: Any) -> "Finding":
        return Finding(**vars(self) | changes)

    def after(self, words: str, **changes: Any) -> "Finding":
        """The same finding, with some words before its own."""
        return self.but(text=words + self.text, **changes)


@dataclass
class Findings:
    """Notes say what was read. Warnings say what was assumed or looks wrong. A fault makes a plan unfit to fly."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    faults: list[Finding] = field(default_factory=list)

    def warn(self, code: str, text: str, subject: Subject | None = None, remedy: str = "", **where: Any) -> None:
        self.warnings.append(Finding(code, text, subject, remedy, **where))

    def fault(self, code: str, text: str, subject: Subject | None = None, remedy: str = "", **where: Any) -> None:
        self.faults.append(Finding(code, text, subject, remedy, **where))


def findings_json(faults: Iterable[Finding] = (), warnings: Iterable[Finding] = ()) -> list[dict[str, Any]]:
    """The value of the `findings` key, which every result in JSON has beside its sentences."""
    return [
        {"severity": severity, **vars(each)}
        | {"subject": each.subject and asdict(each.subject), "place": each.place and asdict(each.place)}
        for severity, findings in (("fault", faults), ("warning", warnings))
        for each in findings
    ]
