"""Words for people, kept as a template and its values so that the reader's language can be chosen later."""

from collections.abc import Callable

import msgspec


class Text(msgspec.Struct, frozen=True, omit_defaults=True):
    """Made by `text()`. `Text(label)` alone wraps a method file's label, which is never formatted."""

    template: str
    values: dict[str, "str | int | float | Text | None"] = {}

    def format(self, **values: object) -> "Text":
        """Gives the values after a template that fills its own line: `text("…").format(zone=zone)`."""
        return Text(self.template, {key: _plain(value) for key, value in values.items()})

    def render(self, translate: Callable[[str], str] = str, decimal_sign: str = ".") -> str:
        template = translate(self.template) if self.template else ""
        if not self.values:
            return template
        return template.format_map({k: _Shown(v, translate, decimal_sign) for k, v in self.values.items()})

    def __str__(self) -> str:
        return self.render()


class _Shown(msgspec.Struct):
    value: str | int | float | Text | None
    translate: Callable[[str], str]
    decimal_sign: str

    def __format__(self, spec: str) -> str:
        if isinstance(self.value, Text):
            return self.value.render(self.translate, self.decimal_sign)
        if isinstance(self.value, str):
            return self.value
        if self.value is None:  # JSON stores NaN as null
            return "—"
        return format(self.value, spec or ("g" if isinstance(self.value, float) else "")).replace(
            ".", self.decimal_sign
        )


def text(template: str, /, **values: object) -> Text:
    """`text("{zone} is at {reading_c:.0f} °C", ...)`. The template must be a literal: translations are found by it."""
    return Text(template).format(**values)


def _plain(value: object) -> str | int | float | Text | None:
    item = getattr(value, "item", None)  # numpy's scalars cannot be stored as they are
    value = item() if item else value
    return value if value is None or isinstance(value, str | int | float | Text) else str(value)


class InputError(ValueError):
    """Something that the user can put right. Commands and pages show its text, without a traceback."""

    def __init__(self, message: Text) -> None:
        super().__init__(message)
        self.text = message
