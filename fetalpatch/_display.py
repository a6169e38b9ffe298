"""How results show themselves: as lines at a prompt, and as a table in a notebook."""

from html import escape

from host_tools.wording import printable

LEFT = 'style="text-align:left"'


class Displayed:
    def _facts(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines = (f"  {label + ':':15}{text}" for label, text in self._facts())
        return printable("\n".join([f"fetalpatch.{type(self).__name__}", *lines]))

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th {LEFT}>{label}</th><td {LEFT}>{escape(text)}</td></tr>" for label, text in self._facts()
        )
        return f"<table><caption>fetalpatch.{type(self).__name__}</caption>{rows}</table>"
