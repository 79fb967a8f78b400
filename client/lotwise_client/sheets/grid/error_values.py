"""Knows the error values of spreadsheet programs, which a CSV file or a pasted cell holds as text."""

import re

from lotwise_client.sheets.grid.cells import Broken

# English, German, French, Spanish, Italian, Portuguese, Dutch, the Nordic languages, Polish, Czech, Hungarian,
# Turkish and Russian. Czech and Turkish, and "not available" in most, have no closing mark.
_KNOWN = re.compile(
    r"#(?:N/A|NV|N/D|N/B|I/T|HIÁNYZIK|YOK|Н/Д|Δ/Υ|N/DISP|NENÍ_K_DISPOZICI|NEDOSTUPNÝ|GETTING_DATA|#{4,}"  # noqa: RUF001
    r"|¡?(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|ERROR|FIELD|BLOCKED|BUSY|CONNECT|UNKNOWN|BEZUG|WERT|ZAHL|FEHLER"
    r"|VALEUR|NOMBRE|VALOR|VALORE|RIF|NÚM|WAARDE|VERW|GETAL|SAKNAS|PUUTTUU|ARG|ADR|ЗНАЧ|ССЫЛКА)!"
    r"|¿?(?:NAME|NOM|NOMBRE|NOME|NAAM|NAMN|NAVN|NAZWA|ИМЯ)\?)"
    r"|(?:Err|Fehler|Errore|Erro|Fout) ?:5\d\d"
)
_FORM = re.compile(r"#[¡¿]?[^\W\d_][\w./ -]{1,24}[!?]")


def is_error(text: str) -> bool:
    return _KNOWN.fullmatch(text) is not None


def has_form_of_error(text: str) -> bool:
    """This holds for the errors of any language, but also for a remark such as "#RUSH!"."""
    return is_error(text) or (_FORM.fullmatch(text) is not None and text.isupper())


def error_cell(text: str) -> Broken:
    return Broken("error_cell", f"The cell holds the error {text[:20]}. Mend its formula, or type the value.")
